//! A value that leaves through an unknown op keeps its room, as one that is returned does.

use std::collections::HashMap;

use crate::common::depth::{on_flat_prices, parse, settled};
use crate::common::seeded;
use proptest::prelude::*;
use relin_opt::{Options, Strategy, Target};

/// Each op is a kind and two choices among the values so far.
fn program(ops: &[(u8, usize, usize)], returns: bool) -> String {
    let mut values = vec!["%x".to_string(), "%y".to_string()];
    let mut body = String::new();
    for (index, &(kind, a, b)) in ops.iter().enumerate() {
        let [a, b] = [a, b].map(|back| &values[values.len() - 1 - back % values.len()]);
        body += &match kind {
            0 => format!("\"io.send\"({a}) : (!fhe.ct) -> ()\n"),
            1 => format!("func.call @send({a}, {b}) : (!fhe.ct, !fhe.ct) -> ()\n"),
            2 => format!("%v{index} = fhe.add {a}, {b}\n"),
            _ => format!("%v{index} = fhe.mul {a}, {b}\n"),
        };
        values.extend((kind > 1).then(|| format!("%v{index}")));
    }
    let last = values.last().unwrap();
    let (ty, end) = match returns {
        true => ("-> !fhe.ct", format!("return {last}")),
        false => ("", format!("\"io.send\"({last}) : (!fhe.ct) -> ()\nreturn")),
    };
    format!(
        "func.func private @send(!fhe.ct, !fhe.ct)\n\
         func.func @main(%x: !fhe.ct, %y: !fhe.ct) {ty} {{\n{body}{end}\n}}\n"
    )
}

/// The level of each value that is sent, read off the text.
fn sent_levels(text: &str, depth: u32) -> Vec<u32> {
    let mut levels = HashMap::from([("%x", depth), ("%y", depth)]);
    let mut sent = Vec::new();
    for line in text.lines().filter(|line| line.contains('%') && !line.contains("@main")) {
        let words: Vec<_> = line.split([' ', ',', '(', ')']).collect();
        let names: Vec<_> = words.iter().copied().filter(|word| word.starts_with('%')).collect();
        let lowest = |names: &[&str]| names.iter().map(|name| levels[name]).min().unwrap();
        if line.contains("send") {
            sent.extend(names.iter().map(|name| levels[name]));
        } else if let Some(op) = words.iter().position(|word| word.starts_with("fhe.")) {
            let level = match words[op] {
                "fhe.bootstrap" => depth,
                "fhe.rescale" => lowest(&names[1..]) - 1,
                "fhe.drop" => lowest(&names[1..]) - words[op + 3].parse::<u32>().unwrap(),
                _ => lowest(&names[1..]),
            };
            levels.insert(names[0], level);
        }
    }
    sent
}

fn with_levels() -> Options {
    Options::new().target(Target::built_in("lattigo-ckks").unwrap()).levels(true)
}

/// The text, and the levels that it sends at.
fn planned(input: &str, options: &Options) -> (String, Vec<u32>) {
    let module = parse(input);
    let result = module.optimize(options).unwrap_or_else(|error| panic!("{error}\n{input}"));
    let text = result.to_string();
    let levels = sent_levels(&text, result.report().depth.unwrap());
    (text, levels)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_sent_value_is_at_level_0_only_if_it_is_in_the_eager_plan(
        ops in prop::collection::vec((0..6u8, 0..4usize, 0..6usize), 1..16),
        returns: bool,
        depth in 2..5u32,
    ) {
        let plain = program(&ops, returns);
        let (eager, given) = planned(&plain, &with_levels().strategy(Strategy::Eager));
        for options in [with_levels(), with_levels().regroup(true), on_flat_prices(depth)] {
            for input in [&plain, &eager] {
                let (text, levels) = planned(input, &options);
                prop_assert_eq!(levels.len(), given.len());
                prop_assert!(levels.iter().zip(&given).all(|(&ours, &eager)| ours >= eager.min(1)), "{}\n{}", input, text);
            }
        }
        settled(&plain, &on_flat_prices(depth));
        let (text, levels) = planned(&plain, &with_levels().headroom(2));
        prop_assert!(levels.iter().all(|&level| level >= 2), "{}", text);
    }
}

#[test]
fn a_value_that_a_loop_sends_keeps_its_room_in_each_copy_of_the_body() {
    let input = "func.func @main(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct {\n\
                 %r = affine.for %i = 0 to 3 iter_args(%c = %x) -> (!fhe.ct) {\n\
                 %t = fhe.add %c, %y\n\"io.send\"(%t) : (!fhe.ct) -> ()\n\
                 %p = fhe.square %c\n%q = fhe.relin %p to 2\n\
                 %s = fhe.rescale %q\n%b = fhe.bootstrap %s\naffine.yield %b\n}\nreturn %r\n}\n";
    let (text, levels) = planned(input, &on_flat_prices(4));
    assert_eq!(levels, [1, 1, 1], "{text}");
}

/// The level at which `@inner` sends, read off a trace in which the send is a rotation.
fn sent_by_callee(text: &str, depth: u32) -> Vec<u32> {
    let runnable =
        text.replace("\"io.send\"(", "%mark = fhe.rotate ").replace(") : (!fhe.ct) -> ()", " by 7");
    let flags = ["run", "-", "--function=main", "--seed=1", "--trace"];
    let trace: serde_json::Value =
        serde_json::from_str(&crate::common::relin_opt(&flags, runnable).text()).unwrap();
    let mut levels: Vec<u32> = Vec::new();
    let mut sent = Vec::new();
    for step in trace["steps"].as_array().unwrap() {
        let operand = step["a"].as_u64().map_or(depth, |a| levels[a as usize]);
        levels.push(match step["op"].as_str().unwrap() {
            "bootstrap" => depth,
            "rescale" => operand - 1,
            "drop" => operand - step["by"].as_u64().unwrap() as u32,
            _ => operand,
        });
        sent.extend((step["op"] == "rotate").then_some(operand));
    }
    sent
}

#[test]
fn a_value_that_a_called_function_sends_keeps_its_room() {
    let input = "func.func private @inner(%v: !fhe.ct) -> !fhe.ct {\n\
                 %p = fhe.square %v\n\"io.send\"(%p) : (!fhe.ct) -> ()\nreturn %p\n}\n\
                 func.func private @outer(%v: !fhe.ct) -> !fhe.ct {\n\
                 %r = func.call @inner(%v) : (!fhe.ct) -> !fhe.ct\nreturn %r\n}\n\
                 func.func @main(%x: !fhe.ct, %y: !fhe.ct) -> !fhe.ct {\n\
                 %a = func.call @outer(%x) : (!fhe.ct) -> !fhe.ct\n\
                 %b = fhe.square %y\n%c = fhe.square %b\n%d = fhe.square %c\n\
                 %s = fhe.add %a, %d\nreturn %s\n}\n";
    let flags = [
        (with_levels(), 1),
        (with_levels().regroup(true), 1),
        (with_levels().headroom(2), 2),
        (on_flat_prices(3), 1),
        (on_flat_prices(2), 1),
    ];
    for (options, room) in flags {
        let mut text = input.to_string();
        for _ in 0..2 {
            let module = parse(&text);
            let result =
                module.optimize(&options).unwrap_or_else(|error| panic!("{error}\n{text}"));
            let depth = result.report().depth.unwrap();
            let planned = result.to_string();
            assert_eq!(sent_by_callee(&planned, depth), [room], "{planned}");
            text = planned;
        }
    }
}

#[test]
fn a_value_that_heirs_ir_sends_keeps_its_room() {
    let input = "module attributes {backend.lattigo, scheme.ckks} {\n\
        func.func @f(%a: !secret.secret<f32> {mgmt.mgmt = #mgmt.mgmt<level = 1>}) -> !secret.secret<f32> {\n\
        %r = secret.generic(%a: !secret.secret<f32>) {\n^body(%x: f32):\n\
        %t = arith.addf %x, %x {mgmt.mgmt = #mgmt.mgmt<level = 1>} : f32\n\
        \"debug.show\"(%t) : (f32) -> ()\n\
        %p = arith.mulf %x, %x {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : f32\n\
        %q = mgmt.relinearize %p {mgmt.mgmt = #mgmt.mgmt<level = 1>} : f32\n\
        %s = mgmt.modreduce %q {mgmt.mgmt = #mgmt.mgmt<level = 0>} : f32\n\
        secret.yield %s : f32\n} -> !secret.secret<f32>\nreturn %r : !secret.secret<f32>\n}\n}\n";
    let (text, _) = settled(input, &Options::new().max_depth(4));
    assert!(text.contains("%t = arith.addf %x, %x {mgmt.mgmt = #mgmt.mgmt<level = 1>}"), "{text}");
    assert!(text.contains("\"debug.show\"(%t)"), "{text}");
}
