"""The parts of the `report` stage: the tables gathered into the summary and the page's content."""
