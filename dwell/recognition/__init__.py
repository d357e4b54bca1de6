"""From audio to words: pieces, speaker passes and retries around the searches."""
