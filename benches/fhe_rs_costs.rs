//! Times the ops of the `fhe` crate, and prints the `[costs]` of the target `fhe-rs`.

#[path = "../tests/common/encrypted.rs"]
mod encrypted;

use std::hint::black_box;
use std::time::Instant;

use fhe::bfv::Ciphertext;

type Unary<'a> = &'a dyn Fn(&Ciphertext) -> Ciphertext;

const REPEATS: usize = 21;

fn main() {
    let mut keys = encrypted::Keys::new(8192, &[43, 43, 44, 44, 44]);
    let (a, b, plain) = (keys.encrypt(&[1, 2]), keys.encrypt(&[3, 4]), keys.encode(&[5, 6]));
    let long = &a * &b;
    let median = |op: &dyn Fn() -> Ciphertext| {
        let mut times = [(); REPEATS].map(|()| {
            let start = Instant::now();
            black_box(op());
            start.elapsed().as_micros()
        });
        times.sort_unstable();
        times[REPEATS / 2]
    };
    println!("[costs]\nunit = \"microseconds\"");
    println!(
        "source = \"fhe 0.1, N = 8192, five primes, t = {}; median of {REPEATS}, one thread\"",
        encrypted::MODULUS
    );
    println!("relin = {}", median(&|| keys.relin(&long).unwrap()));
    println!("mul.base = {}", median(&|| &a * &b));
    println!("square.base = {}", median(&|| &a * &a));
    println!("rotate.base = {}", median(&|| keys.rotate(&a).unwrap()));
    let linear: [(&str, Unary); 4] = [
        ("add", &|x| x + x),
        ("add_plain", &|x| x + &plain),
        ("mul_plain", &|x| x * &plain),
        ("neg", &|x| -x),
    ];
    for (name, op) in linear {
        let (base, longer) = (median(&|| op(&a)), median(&|| op(&long)));
        println!("{name}.base = {base}\n{name}.step = {}", longer.saturating_sub(base));
    }
}
