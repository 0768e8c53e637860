//! The paper's constructions do what it says of them.

use crate::common::{relin_opt, seeded};
use proptest::prelude::*;
use relin_opt::{Module, Options};

fn generate(args: &[&str]) -> Module {
    Module::parse("generated", relin_opt(&[&["gen"], args].concat(), "").text()).unwrap()
}

#[test]
fn the_example_costs_the_least_of_its_three_placements() {
    let example = generate(&["example"]);
    for (k_m, k_r) in (0..6).flat_map(|k_m| (0..20).map(move |k_r| (k_m, k_r))) {
        let optimized = example.optimize(&Options::new().mul_cost(k_m).relin_cost(k_r)).unwrap();
        let least = (16 * k_m).min(13 * k_m + k_r).min(12 * k_m + 2 * k_r);
        assert_eq!((optimized.report().cost, optimized.report().optimal), (least, true));
        assert_eq!(optimized.report().eager_cost, 12 * k_m + 3 * k_r);
    }
}

#[test]
fn shortening_the_first_value_of_a_gadget_shortens_its_result_by_k() {
    for k in 2..40 {
        let long = generate(&["gadget", &k.to_string()]).to_string();
        let short =
            long.replace("%s = fhe.square %x", "%long = fhe.square %x\n%s = fhe.relin %long to 2");
        let longest = |text: String| {
            Module::parse("gadget", text).unwrap().check(&Options::new()).unwrap().max_length
        };
        assert_eq!(longest(long) - longest(short), k);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_long_items_are_a_best_knapsack(items in prop::collection::vec((1..40u64, 1..25u64), 1..8), capacity in 0..70u64) {
        let list = |part: fn(&(u64, u64)) -> u64| items.iter().map(|item| part(item).to_string()).collect::<Vec<_>>().join(",");
        let (values, weights) = (list(|item| item.0), list(|item| item.1));
        let circuit = generate(&["knapsack", "--values", &values, "--weights", &weights, "--capacity", &capacity.to_string()]);
        let optimized = circuit.optimize(&Options::new()).unwrap();
        let worth = |chosen: &dyn Fn(usize) -> bool| {
            let (value, weight) = (0..items.len()).filter(|&i| chosen(i)).fold((0, 0), |sum, i| (sum.0 + items[i].0, sum.1 + items[i].1));
            (weight <= capacity).then_some(value)
        };
        let best = (0..1 << items.len()).filter_map(|set| worth(&|item| set >> item & 1 == 1)).max();
        let text = optimized.to_string();
        prop_assert_eq!(worth(&|item| !text.contains(&format!("fhe.relin %item{item} "))), best);
        prop_assert_eq!(text.matches("fhe.relin ").count(), text.matches("fhe.relin %item").count());
        prop_assert!(optimized.report().optimal);
    }
}
