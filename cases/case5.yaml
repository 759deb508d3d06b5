# Like the paper's Case 5: Case 2's plants on recorded weather. The paper does not name its sites, so these six, in the
# American Midwest, are stand-ins. This downloads the hourly 100 m wind speed and irradiance, to a file beside this one:
#
#   asse weather --start 2010-01-01 --end 2012-12-31 --out cases/weather.csv --site 40.6,-87.3 --site 41.0,-84.7 \
#     --site 40.3,-85.8 --site 41.2,-82.8 --site 40.4,-83.7 --site 39.1,-79.3
#
# Without a network, name any other file and its columns in place of weather.csv, wind1, solar1 and so on.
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
