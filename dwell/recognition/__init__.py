"""From audio to words: pieces, speaker passes and live streams around the searches."""
