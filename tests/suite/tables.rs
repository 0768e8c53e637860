//! Files of samples, as people and their tools save them.

use relin_opt::{Error, Module, Options, Samples, Target};

/// What the output states of an argument of so many numbers, and its warnings.
fn read(size: usize, samples: Result<Samples, Error>) -> Result<(String, String), Error> {
    let text =
        format!("func.func @f(%x: !fhe.ct {{fhe.slots = {size}}}) -> !fhe.ct {{ return %x }}");
    let module = Module::parse("same.mlir", text)?;
    let options = Options::new().target(Target::built_in("seal-ckks")?).samples([samples?]);
    let planned = module.optimize(&options)?;
    Ok((planned.to_string(), planned.warnings().map(|warning| warning.to_string()).collect()))
}

#[track_caller]
fn assert_holds(file: &str, rows: &[&[f64]]) {
    let size = rows[0].len();
    let got =
        read(size, Samples::parse("rows.csv", file)).unwrap_or_else(|e| panic!("{file}: {e}"));
    assert_eq!(got, read(size, Samples::new(rows)).unwrap(), "{file}");
}

#[test]
fn pandas_default_header_is_no_sample() {
    assert_holds(
        "0,1,2\n0.01,0.02,0.03\n0.05,0.06,0.07\n",
        &[&[0.01, 0.02, 0.03], &[0.05, 0.06, 0.07]],
    );
    assert_holds("0,1\n1,0\n0,1\n1,1\n", &[&[0.0, 1.0], &[1.0, 0.0], &[0.0, 1.0], &[1.0, 1.0]]);
    for (size, file) in [(3, "0,1,2\n50,60,70\n55,65,75\n"), (1, "0\n50.5\n55.5\n")] {
        let (_, warnings) = read(size, Samples::parse("rows.csv", file)).unwrap();
        assert!(
            warnings.contains("rows.csv:1") && warnings.contains("may only number the columns"),
            "{warnings}"
        );
    }
}

#[test]
fn marks_are_read_by_what_the_file_shows() {
    let wanted: [&[f64]; 2] = [&[52_000.0, -2.5], &[41_000.0, 3.0]];
    for file in [
        "a\tb\n52,000\t-2.5\n41,000\t3\n",
        "\"52,000\",-2.5\n\"41,000\",3\n",
        "52000,\"-2,5\"\n41000,3\n",
        "52.000,00;-2,5\n41.000;3\n",
        "52 000;\u{2212}2,5\n41\u{A0}000;3\n",
        "52'000;-2.5\n41'000;3\n",
        "pay,change\n,%\n52000,-2.5\n41000,3\n",
        "pay,change\nEUR,-\n52000,-2.5\n41000,3\n",
        "pay,change\n-,-\n52000,-2.5\n41000,3\n",
        "sep=|\n52000|-2.5\n41000|3\n",
        "pay,,change\n52000,,-2.5\n41000,,3\n",
        ",52000,-2.5\n,41000,3\n",
    ] {
        assert_holds(file, &wanted);
    }
    assert_holds("1,234;2,500\n1,100;2,200\n", &[&[1.234, 2.5], &[1.1, 2.2]]);
    for file in
        ["x\n7,5\n3,25\n9\n", "7,5\n3,25\n9\n", "7,5\n3,25\n9,0\n", "\"7,5\"\n\"3,25\"\n9\n"]
    {
        assert_holds(file, &[&[7.5], &[3.25], &[9.0]]);
    }
    assert_holds("7,5\n3,25\n", &[&[7.0, 5.0], &[3.0, 25.0]]);
}

#[test]
fn what_could_be_read_in_two_ways_is_refused_with_its_line() {
    for (size, file, place, cause) in [
        (2, "a\tb\n1,234\t52,000\n1,100\t41,000\n", "rows.csv:2", "`1,234`, which is ambiguous"),
        (2, "\"1,234\",7\n\"1,100\",8\n", "rows.csv:1", "ambiguous"),
        (2, "1,5;52.000\n2,5;41.000\n", "rows.csv:1", "`52.000`, which is ambiguous"),
        (2, "a,b\nabout 1,7\n2,8\n", "rows.csv:2", "`about 1`, which is no finite number"),
        (1, "1,5\n2,5\n3,5\n", "rows.csv:1", "decimal comma"),
    ] {
        let error = read(size, Samples::parse("rows.csv", file)).expect_err(file).to_string();
        assert!(error.contains(place) && error.contains(cause), "{file}: {error}");
    }
}
