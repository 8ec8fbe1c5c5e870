"""One Viewer a page: each wires state to readouts and plots."""
