"""The limits on networks, one class each. The search, reserves, revisions and the page all ask the same classes."""
