//! The way in that needs no text.

use std::collections::HashMap;

use crate::common::{random_target, seeded};
use proptest::prelude::*;
use relin_opt::graph::{Action, Graph, Value, Version};
use relin_opt::{Module, Options};

/// One random program, as a graph and as text.
struct Twins {
    graph: Graph,
    /// Each op's value and its name in the `fhe` dialect.
    ops: Vec<(Value, &'static str)>,
    text: String,
}

fn twins(seed: u64, ops: usize) -> Twins {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut graph = Graph::new();
    let weight = graph.plaintext();
    let mut values = vec![graph.input(), graph.input()];
    let mut text =
        "func.func @f(%0: !fhe.pt, %1: !fhe.ct<2>, %2: !fhe.ct<2>) -> !fhe.ct<2> {\n".to_owned();
    let mut list = Vec::new();
    for _ in 0..ops {
        let [a, b] =
            [(); 2].map(|()| values[random.usize(values.len().saturating_sub(4)..values.len())]);
        let [x, y] = [a, b].map(Value::index);
        let (value, name, rest) = match random.u8(..10) {
            0 => (graph.neg(a), "fhe.neg", format!("%{x}")),
            1 => (graph.rotate(a, 1), "fhe.rotate", format!("%{x} by 1")),
            2 => (graph.opaque(&[a, b]), "my.op", format!("%{x}, %{y} : !fhe.ct<2>")),
            3 => (graph.mul(a, weight), "fhe.mul", format!("%{x}, %0")),
            4 => (graph.sub(a, b), "fhe.sub", format!("%{x}, %{y}")),
            5 | 6 => (graph.add(a, b), "fhe.add", format!("%{x}, %{y}")),
            _ => (graph.mul(a, b), "fhe.mul", format!("%{x}, %{y}")),
        };
        let value = value.unwrap();
        text += &format!("%{} = {name} {rest}\n", value.index());
        values.push(value);
        list.push((value, name));
    }
    let last = values[values.len() - 1];
    graph.output(last).unwrap();
    Twins { graph, ops: list, text: format!("{text}return %{}\n}}\n", last.index()) }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The plan is written out by its ids alone, and `check` judges that text.
    #[test]
    fn a_plan_is_legal_and_costs_what_the_text_does(seed: u64, ops in 1..25usize, longest in 3..6u32, any_length: bool) {
        let Twins { graph, ops, text } = twins(seed, ops);
        let options = Options::new().target(random_target(seed, longest, any_length));
        let plan = graph.optimize(&options).unwrap();
        let module = Module::parse("twin.mlir", text.as_str()).unwrap();
        let by_text = module.optimize(&options).unwrap();
        prop_assert_eq!(plan.report(), by_text.report());

        let name = |version: &Version| format!("%v{}_{}", version.value.index(), version.number);
        let mut written = "func.func @f(%v0_0: !fhe.pt, %v1_0: !fhe.ct<2>, %v2_0: !fhe.ct<2>) -> !fhe.ct<2> {\n".to_owned();
        let endings = HashMap::from([("fhe.rotate", " by 1"), ("my.op", " : !fhe.ct<2>")]);
        for (value, op) in ops {
            let operands: Vec<_> = plan.operands(value).unwrap().iter().map(name).collect();
            let ending = endings.get(op).unwrap_or(&"");
            written += &format!("{} = {op} {}{ending}\n", name(&value.into()), operands.join(", "));
            for step in plan.steps(value).unwrap() {
                let Action::Relin { to } = step.action else { panic!("{step:?}") };
                written += &format!("{} = fhe.relin {} to {to}\n", name(&step.gives), name(&step.from));
            }
        }
        written += &format!("return {}\n}}", name(&plan.outputs()[0]));
        let checked = Module::parse("plan.mlir", written).unwrap().check(&options).unwrap();
        prop_assert_eq!(checked.cost, plan.report().cost);
    }
}

#[test]
fn a_value_of_another_graph_is_an_error() {
    let mut graph = Graph::new();
    let own = graph.input();
    let foreign = Graph::new().input();
    let plan = graph.optimize(&Options::new()).unwrap();
    let errors = [
        graph.add(own, foreign).unwrap_err(),
        graph.sub(foreign, own).unwrap_err(),
        graph.mul(own, foreign).unwrap_err(),
        graph.neg(foreign).unwrap_err(),
        graph.rotate(foreign, 1).unwrap_err(),
        graph.opaque(&[own, foreign]).unwrap_err(),
        graph.output(foreign).unwrap_err(),
        plan.steps(foreign).unwrap_err(),
        plan.operands(foreign).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.to_string(), "value 0 is from another graph");
    }
    let later = graph.neg(own).unwrap();
    assert_eq!(later.index(), 1, "a refused op leaves no trace");
    assert!(plan.steps(later).unwrap_err().message().contains("after this plan was made"));
}

#[test]
fn plaintexts_are_computed_on_but_not_rotated() {
    let mut graph = Graph::new();
    let weight = graph.plaintext();
    let squared = graph.mul(weight, weight).unwrap();
    graph.output(squared).unwrap();
    assert!(graph.rotate(squared, 1).unwrap_err().message().contains("is a plaintext"));
    let plan = graph.optimize(&Options::new()).unwrap();
    assert_eq!((plan.outputs(), plan.report().relins), (&[squared.into()][..], 0));
}
