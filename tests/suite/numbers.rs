//! `--samples` and `--precision`, as far as no library is needed. `tests/python/test_numbers.py` has the rest.

use crate::common::{relin_opt, seeded};
use proptest::prelude::*;
use relin_opt::{Module, Options, Samples, Target};

const SQUARE: &str = "func.func @f(%x: !fhe.ct {fhe.slots = 2}) -> !fhe.ct {
  %y = fhe.square %x
  return %y
}";

fn options(library: &str, samples: Samples) -> Options {
    Options::new().target(Target::built_in(&format!("{library}-ckks")).unwrap()).samples([samples])
}

/// The text, and its depth.
fn square(samples: Samples) -> Result<(String, Option<u32>), relin_opt::Error> {
    let module = Module::parse("square.mlir", SQUARE)?;
    let planned = module.optimize(&options("seal", samples).levels(true))?;
    Ok((planned.to_string(), planned.report().depth))
}

/// `x` times `factor`, so many times over.
fn decay(factor: f64, steps: u32) -> Module {
    let products: String =
        (0..steps).map(|n| format!("%x{} = fhe.mul %x{n}, %c\n", n + 1)).collect();
    let text = format!(
        "func.func @f(%x0: !fhe.ct) -> !fhe.ct {{\n%c = fhe.constant {factor:?}\n{products}return %x{steps}\n}}"
    );
    Module::parse("decay.mlir", text).unwrap()
}

#[test]
fn a_table_is_read_as_people_save_it() {
    let wanted = square(Samples::new([[1.5, -2.0], [30.0, 4.0]]).unwrap()).unwrap().0;
    assert!(wanted.contains("fhe.ranges = [[-2.0, 30.0]]"), "{wanted}");
    let utf16: Vec<u8> =
        "\u{feff}a\tb\n1.5\t-2\n30\t4\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [&[u8]; 9] = [
        b"1.5,-2\n30,4",
        b"a,b\r\n1.5,-2\r\n30,4\r\n",
        b"\xEF\xBB\xBFa,b\n1.5,-2\n\n30,4\n,\n",
        b"Measured in May\n\na,b\n1.5,-2\n30,4\n",
        b",a,b\n0,1.5,-2\n1,30,4\n",
        b"a;b\n1,5;-2\n30;4\n",
        b"sep=;\na;b\n1.5;-2\n30;4\n",
        b"1.5e0 -2\n3e1 4\n",
        &utf16,
    ];
    for file in files {
        let output = Samples::parse("rows.csv", file).and_then(square);
        assert_eq!(output.unwrap().0, wanted, "{}", String::from_utf8_lossy(file));
    }
}

#[test]
fn a_bad_table_is_refused_with_its_row() {
    for (file, place) in [
        ("1,2\n3,4\n5\n", "rows.csv:3"),
        ("a,b\n1,2\n3,NaN\n", "rows.csv:3"),
        ("a,b\n1,2\n,4\n", "rows.csv:3"),
        ("1,2\n3,#DIV/0!\n", "rows.csv:2"),
        ("7,2,3,4\n1,2,3,4\n", "row 1 of rows.csv has 4"),
        ("a,b\n", "rows.csv"),
    ] {
        let error = Samples::parse("rows.csv", file).and_then(square).expect_err(file);
        assert!(error.to_string().contains(place), "{file}: {error}");
    }
}

#[test]
fn a_large_table_keeps_its_extremes() {
    let rows = (0..5000).map(|row| if row == 3777 { [0.5, -9000.0] } else { [0.25, 0.5] });
    let with_outlier = square(Samples::new(rows).unwrap()).unwrap();
    let without = square(Samples::new([[0.25, 0.5]]).unwrap()).unwrap();
    assert_eq!((with_outlier.1, without.1), (Some(2), Some(1)));
}

#[test]
fn check_fails_on_a_result_that_wraps_and_a_bootstrap_out_of_range() {
    let seal = Options::new().target(Target::built_in("seal-ckks").unwrap()).levels(true);
    let lattigo = Options::new().target(Target::built_in("lattigo-ckks").unwrap()).max_depth(3);
    let square = Module::parse("square.mlir", SQUARE).unwrap();
    for (module, blind, size, cause) in
        [(square, seal, 5000.0, "wraps round"), (decay(0.99, 8), lattigo, 20.0, "out of range")]
    {
        let sampled = blind.clone().samples([Samples::new([[size, 0.8 * size]]).unwrap()]);
        let planned = |options| {
            Module::parse("out.mlir", module.optimize(options).unwrap().to_string()).unwrap()
        };
        let error = planned(&blind).check(&sampled).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
        assert!(planned(&sampled).check(&sampled).unwrap().precision >= Some(14));
    }
}

#[test]
fn the_chain_of_a_small_network_fits_half_the_ring() {
    let words = "parameters --target lattigo-ckks --levels 6 --scale-bits 45 --first-prime-bits 55";
    let text = relin_opt(&words.split(' ').collect::<Vec<_>>(), "").text();
    assert!(
        text.contains("\"ring_dimension\":16384") && text.contains("\"secure\":true"),
        "{text}"
    );
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The bound on the modulus is that of the 2024 guidelines, and the room is worked out here from the primes.
    #[test]
    fn chosen_parameters_are_secure_hold_the_result_and_keep_to_the_flags(
        library in prop::sample::select(vec!["seal", "openfhe", "lattigo"]),
        log_size in -8..24,
        steps in 1..6u32,
        goal in 4..22u32,
        ring in prop::option::of(Just(1u32 << 15)),
    ) {
        let size = 2f64.powi(log_size);
        let mut options = options(library, Samples::new([[size, -0.3 * size]]).unwrap()).precision(goal);
        options = ring.into_iter().fold(options, Options::ring_dimension);
        let module = decay(0.7, steps);
        let planned = module.optimize(&options).unwrap();
        let report = planned.report();
        let parameters = report.parameters.clone().unwrap();
        let bits: u32 = parameters.prime_bits.iter().chain(&parameters.special_prime_bits).sum();
        prop_assert!(bits <= [26, 53, 106, 214, 430, 868][parameters.ring_dimension.ilog2() as usize - 10]);
        prop_assert!(report.precision >= Some(goal));
        prop_assert!(ring.is_none_or(|ring| ring == parameters.ring_dimension));
        let left = &parameters.prime_bits[..=(parameters.depth as u64 - report.executed_rescales) as usize];
        let room = 2f64.powi(left.iter().sum::<u32>() as i32 - parameters.scale_bits as i32 - 1);
        prop_assert!(room >= 16.0 * size * 0.7f64.powi(steps as i32));
        prop_assert_eq!(module.optimize(&options).unwrap().to_string(), planned.to_string());
        let checked = Module::parse("out.mlir", planned.to_string()).unwrap().check(&options).unwrap();
        prop_assert_eq!(checked.parameters, Some(parameters));
    }
}
