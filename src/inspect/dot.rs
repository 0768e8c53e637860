//! A picture in Graphviz's language.

use std::fmt::Write as _;

use super::picture::{Edge, Kind, Limits, Picture};

/// Past this, the picture is too large to follow.
pub const DOT_LIMITS: Limits = Limits { nodes: 2_000, rows_crossed: usize::MAX };

const LEGEND: &str = r#"  subgraph cluster_legend {
    label="legend"; style=dotted
    key_op [label="op", style=rounded]
    key_product [label="product", style="rounded,filled", fillcolor=gray88]
    key_relin [label="RELIN", style=filled, fillcolor=black, fontcolor=white]
    key_port [label="argument or result", shape=ellipse]
    key_op -> key_product [label=" length 2"]
    key_product -> key_relin [label=" longer", penwidth=4]
    key_port -> key_op [label=" plaintext", style=dotted]
    key_relin -> key_op [label=" ↺ next trip", style=dashed, constraint=false]
  }
"#;

pub fn dot(picture: &Picture) -> String {
    let mut text = String::from("digraph relins {\n  graph [fontname=Helvetica, labeljust=l]\n");
    text += "  node [fontname=Helvetica, shape=box]\n  edge [fontname=Helvetica]\n";
    frame(picture, None, 1, &mut text);
    for edge @ Edge { from, to, .. } in &picture.edges {
        let weight = if edge.is_long() { ", penwidth=4" } else { "" };
        let style = match edge.length {
            None => ", style=dotted",
            Some(_) if edge.next_trip => ", style=dashed, constraint=false",
            Some(_) => "",
        };
        let color = if edge.forces { format!(", color={}", edge.color()) } else { String::new() };
        let _ = writeln!(
            text,
            "  n{from} -> n{to} [label=\" {}\"{weight}{style}{color}]",
            edge.label()
        );
    }
    text + LEGEND + "}\n"
}

fn frame(picture: &Picture, own: Option<usize>, depth: usize, text: &mut String) {
    let indent = "  ".repeat(depth);
    for (index, node) in picture.nodes.iter().enumerate().filter(|(_, node)| node.frame == own) {
        let look = match node.kind {
            Kind::Port => "shape=ellipse",
            Kind::Op => "style=rounded",
            Kind::Product => "style=\"rounded,filled\", fillcolor=gray88",
            Kind::Relin => "style=filled, fillcolor=black, fontcolor=white",
            Kind::Bootstrap => "style=filled, fillcolor=firebrick, fontcolor=white",
        };
        let rows: Vec<_> = node.rows().map(escaped).collect();
        let _ = writeln!(text, "{indent}n{index} [label=\"{}\", {look}]", rows.join("\\n"));
    }
    for (index, inner) in picture.frames.iter().enumerate().filter(|(_, frame)| frame.parent == own)
    {
        let _ = writeln!(
            text,
            "{indent}subgraph cluster_{index} {{\n{indent}  label=\"{}\"",
            escaped(&inner.title)
        );
        frame(picture, Some(index), depth + 1, text);
        let _ = writeln!(text, "{indent}}}");
    }
}

/// Graphviz expands entities even in a quoted label.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
