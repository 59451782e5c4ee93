"""The local page of `placement serve`."""
