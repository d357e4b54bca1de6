"""From audio and its text to times: windows, methods and streams around the searches."""
