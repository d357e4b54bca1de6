"""One type for every kind of corpus, a reader for each layout, validation and splitting."""
