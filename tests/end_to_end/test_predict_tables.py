import pyarrow.parquet as pq

HEADER = "case,loss,wind2,solar3,load5,load7,load9\n"


def test_each_row_of_the_chosen_table_is_predicted_under_its_label(finished, asse, tmp_path):
    points, out = tmp_path / "points.csv", tmp_path / "out.parquet"
    points.write_text(f"{HEADER}a,1,9,500,1,1,1\n\nStorms\n{HEADER}min,2,9,500,1,1,1\n#2,3,200,500,1,1,1\n")
    command = ("predict", "--run-dir", finished.run_dir, "--out", out, "--inputs", points)
    assert "`--lines 2-2` or `--lines 6-7`" in asse(*command, code=2).stderr
    assert "line 7: wind2 of 200 m/s is not possible" in asse(*command, "--lines", "6-7", "--decimal", ".").stderr
    table = pq.read_table(out).to_pydict()
    assert (table["case"], table["given_loss"], table["outside"]) == (["min", "#2"], [2, 3], [False, True])
    assert "remove --sheet" in asse(*command, "--sheet", "a", code=2).stderr
