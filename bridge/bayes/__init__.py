"""The pgmpy engine, and the only importer of pgmpy."""
