//! A compiler with its own IR: it fills a `Graph`, and runs the plan on ciphertexts of the `fhe` crate.

use std::collections::HashMap;
use std::error::Error;

use fhe::bfv::{
    BfvParametersBuilder, Ciphertext, Encoding, Plaintext, RelinearizationKey, SecretKey,
};
use fhe_traits::{FheDecoder, FheDecrypter, FheEncoder, FheEncrypter};
use relin_opt::graph::{Action, Graph, Value, Version};
use relin_opt::{Options, Target};

/// An op refers to earlier ones by their positions.
enum Op {
    Input(u64),
    Add(usize, usize),
    Mul(usize, usize),
}

/// (a*b + c*d) * a, on 2, 3, 4 and 5.
const PROGRAM: [Op; 8] = [
    Op::Input(2),
    Op::Input(3),
    Op::Input(4),
    Op::Input(5),
    Op::Mul(0, 1),
    Op::Mul(2, 3),
    Op::Add(4, 5),
    Op::Mul(6, 0),
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut graph = Graph::new();
    let mut values: Vec<Value> = Vec::new();
    for op in &PROGRAM {
        values.push(match *op {
            Op::Input(_) => graph.input(),
            Op::Add(a, b) => graph.add(values[a], values[b])?,
            Op::Mul(a, b) => graph.mul(values[a], values[b])?,
        });
    }
    graph.output(values[PROGRAM.len() - 1])?;
    let plan = graph.optimize(&Options::new().target(Target::built_in("fhe-rs")?))?;
    println!("{}", plan.report());

    let mut random = rand::rng();
    let parameters = BfvParametersBuilder::new()
        .set_degree(8192)
        .set_plaintext_modulus(65537)
        .set_moduli_sizes(&[50, 50, 50, 50])
        .build_arc()?;
    let secret = SecretKey::random(&parameters, &mut random);
    let relin_key = RelinearizationKey::new(&secret, &mut random)?;

    let mut ciphertexts: HashMap<Version, Ciphertext> = HashMap::new();
    for (op, &value) in PROGRAM.iter().zip(&values) {
        let operands = plan.operands(value)?;
        let operand = |index: usize| &ciphertexts[&operands[index]];
        let computed = match *op {
            Op::Input(number) => {
                let plaintext = Plaintext::try_encode(&[number], Encoding::simd(), &parameters)?;
                secret.try_encrypt(&plaintext, &mut random)?
            }
            Op::Add(..) => operand(0) + operand(1),
            Op::Mul(..) => operand(0) * operand(1),
        };
        ciphertexts.insert(value.into(), computed);
        for step in plan.steps(value)? {
            let mut copy = ciphertexts[&step.from].clone();
            match step.action {
                Action::Relin { to: 2 } => relin_key.relinearizes(&mut copy)?,
                action => return Err(format!("BFV has no {action:?}").into()),
            }
            ciphertexts.insert(step.gives, copy);
        }
    }

    let result = secret.try_decrypt(&ciphertexts[&plan.outputs()[0]])?;
    let number = Vec::<u64>::try_decode(&result, Encoding::simd())?[0];
    println!("(2*3 + 4*5) * 2 = {number}");
    assert_eq!((number, plan.report().relins), (52, 2));
    Ok(())
}

#[test]
fn it_decrypts_to_the_clear_result() {
    main().unwrap();
}
