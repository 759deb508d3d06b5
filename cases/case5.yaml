# Like the paper's Case 5: Case 2's plants on recorded weather.
# Save hourly 100 m wind speed (m/s) and irradiance (W/m2) for six sites as weather.csv beside this file, or name
# another file and its columns as docs/paper.md shows.
extends: case2.yaml

inputs:
  wind10: {distribution: null, series: {file: weather.csv, column: wind1}}
  wind25: {distribution: null, series: {file: weather.csv, column: wind2}}
  wind26: {distribution: null, series: {file: weather.csv, column: wind3}}
  wind49: {distribution: null, series: {file: weather.csv, column: wind4}}
  wind65: {distribution: null, series: {file: weather.csv, column: wind5}}
  wind66: {distribution: null, series: {file: weather.csv, column: wind6}}
  solar12: {distribution: null, series: {file: weather.csv, column: solar1}}
  solar59: {distribution: null, series: {file: weather.csv, column: solar2}}
  solar61: {distribution: null, series: {file: weather.csv, column: solar3}}
  solar80: {distribution: null, series: {file: weather.csv, column: solar4}}
  solar89: {distribution: null, series: {file: weather.csv, column: solar5}}
  solar100: {distribution: null, series: {file: weather.csv, column: solar6}}

history:
  max_gap: 3
  screen_sigma: 3
