"""The built-in objectives, one a file. They are found through entry points, like any other plug-in."""
