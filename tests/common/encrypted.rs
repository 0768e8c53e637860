//! Executes a trace under real BFV encryption, with the `fhe` crate.

// Each test that has it uses a part of it.
#![allow(dead_code)]

use std::sync::Arc;

use fhe::bfv::{
    BfvParameters, BfvParametersBuilder, Ciphertext, Encoding, EvaluationKey, EvaluationKeyBuilder,
    Plaintext, RelinearizationKey, SecretKey,
};
use fhe_traits::{FheDecoder, FheDecrypter, FheEncoder, FheEncrypter};
use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::Value;

pub const MODULUS: u64 = 65537;

pub struct Keys {
    parameters: Arc<BfvParameters>,
    secret: SecretKey,
    relin: RelinearizationKey,
    rotation: EvaluationKey,
    random: StdRng,
}

enum Operand {
    Secret(Ciphertext),
    Plain(Plaintext),
}

impl Keys {
    pub fn new(degree: usize, prime_bits: &[usize]) -> Self {
        let mut builder = BfvParametersBuilder::new();
        let parameters = builder
            .set_degree(degree)
            .set_plaintext_modulus(MODULUS)
            .set_moduli_sizes(prime_bits)
            .build_arc()
            .unwrap();
        let mut random = StdRng::seed_from_u64(1);
        let secret = SecretKey::random(&parameters, &mut random);
        let relin = RelinearizationKey::new(&secret, &mut random).unwrap();
        let rotation = EvaluationKeyBuilder::new(&secret)
            .unwrap()
            .enable_column_rotation(1)
            .unwrap()
            .build(&mut random)
            .unwrap();
        Keys { parameters, secret, relin, rotation, random }
    }

    /// Repeats the numbers over all slots, so that a rotation wraps round where the trace's does.
    pub fn encode(&self, numbers: &[u64]) -> Plaintext {
        let slots: Vec<_> =
            numbers.iter().copied().cycle().take(self.parameters.degree()).collect();
        Plaintext::try_encode(&slots, Encoding::simd(), &self.parameters).unwrap()
    }

    pub fn encrypt(&mut self, numbers: &[u64]) -> Ciphertext {
        self.secret.try_encrypt(&self.encode(numbers), &mut self.random).unwrap()
    }

    pub fn decrypt(&self, ciphertext: &Ciphertext, slots: usize) -> Vec<u64> {
        Vec::<u64>::try_decode(&self.secret.try_decrypt(ciphertext).unwrap(), Encoding::simd())
            .unwrap()[..slots]
            .to_vec()
    }

    pub fn relin(&self, ciphertext: &Ciphertext) -> fhe::Result<Ciphertext> {
        let mut copy = ciphertext.clone();
        self.relin.relinearizes(&mut copy).map(|()| copy)
    }

    pub fn rotate(&self, ciphertext: &Ciphertext) -> fhe::Result<Ciphertext> {
        self.rotation.rotates_columns_by(ciphertext, 1)
    }

    /// The decrypted results of a trace that rotates only by 1.
    pub fn execute(&mut self, trace: &Value) -> Vec<Vec<u64>> {
        use Operand::{Plain, Secret};
        let mut values = Vec::new();
        for step in trace["steps"].as_array().unwrap() {
            let operand = |key: &str| step[key].as_u64().map(|index| &values[index as usize]);
            let numbers = || serde_json::from_value::<Vec<u64>>(step["value"].clone()).unwrap();
            let value = match (step["op"].as_str().unwrap(), operand("a"), operand("b")) {
                ("plaintext", ..) => Plain(self.encode(&numbers())),
                ("ciphertext", ..) if step["length"] == 2 => Secret(self.encrypt(&numbers())),
                ("add", Some(Secret(a)), Some(Secret(b))) => Secret(a + b),
                ("sub", Some(Secret(a)), Some(Secret(b))) => Secret(a - b),
                ("mul", Some(Secret(a)), Some(Secret(b))) => Secret(a * b),
                ("add", Some(Plain(a)), Some(Secret(b)))
                | ("add", Some(Secret(b)), Some(Plain(a))) => Secret(a + b),
                ("sub", Some(Plain(a)), Some(Secret(b))) => Secret(a - b),
                ("sub", Some(Secret(a)), Some(Plain(b))) => Secret(a - b),
                ("mul", Some(Secret(a)), Some(Plain(b))) => Secret(a * b),
                ("square", Some(Secret(a)), _) => Secret(a * a),
                ("neg", Some(Secret(a)), _) => Secret(-a),
                ("relin", Some(Secret(a)), _) => Secret(self.relin(a).unwrap()),
                ("rotate", Some(Secret(a)), _) if step["by"] == 1 => {
                    Secret(self.rotate(a).unwrap())
                }
                _ => panic!("cannot execute {step}"),
            };
            values.push(value);
        }
        let result = |output: &Value| match &values[output.as_u64().unwrap() as usize] {
            Secret(result) => self.decrypt(result, trace["slots"].as_u64().unwrap() as usize),
            Plain(_) => panic!("a result is a plaintext"),
        };
        trace["outputs"].as_array().unwrap().iter().map(result).collect()
    }
}
