"""From a study's results to the summary and the content of the pages."""
