"""Tables as providers and people save them: text, workbooks and Parquet, down to numbers and times."""
