//! A picture as SVG, laid out by `dagre`. It is black, white and grey, so it prints as it shows.

use std::fmt::Write as _;

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};

use super::picture::{Edge, Kind, Limits, Node, Picture};

/// Past this, the layout is slow and the picture too wide to follow.
pub const SVG_LIMITS: Limits = Limits { nodes: 250, rows_crossed: 2_500 };

/// From one line of a node to the next.
const ROW: f64 = 15.0;
const MARGIN: f64 = 16.0;
/// The width of a character at the font size used.
const LETTER: f64 = 7.3;
const LEGEND: (f64, f64) = (470.0, 76.0);

type Layout = Graph<NodeLabel, EdgeLabel>;

pub fn svg(picture: &Picture) -> String {
    let layout = lay_out(picture);
    let place = |name: String| {
        layout
            .node(&name)
            .map_or([0.0; 4], |n| [n.x.unwrap_or(0.0), n.y.unwrap_or(0.0), n.width, n.height])
    };
    let mut body = String::new();
    let mut titles = String::new();
    let mut right = LEGEND.0;
    let mut bottom = 0.0_f64;
    let mut reach = |x: f64, y: f64| (right, bottom) = (right.max(x), bottom.max(y));
    for (index, frame) in picture.frames.iter().enumerate() {
        let [x, y, width, height] = place(format!("f{index}"));
        let left = x - width / 2.0;
        let top = y - height / 2.0;
        let _ = writeln!(
            body,
            r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" fill="none" stroke="gray" stroke-width="1.5"/>"#
        );
        let title_width = width_of(&frame.title);
        titles += &tag(left + 4.0 + title_width / 2.0, top, &frame.title, "italic");
        reach(left + width.max(title_width + 8.0), top + height);
    }
    for (index, edge) in picture.edges.iter().enumerate() {
        let (from, to) = ends(edge);
        let Some(route) = layout.edge(&from, &to, Some(&index.to_string())) else { continue };
        let mut points: Vec<_> = route.points.iter().map(|point| (point.x, point.y)).collect();
        if edge.next_trip {
            points.reverse();
        }
        points.iter().for_each(|&(x, y)| reach(x + 20.0, y));
        body += &line(&points, edge);
        if let Some((x, y)) = route.x.zip(route.y) {
            titles += &tag(x, y, &edge.label(), if edge.is_long() { "bold" } else { "normal" });
        }
    }
    for (index, node) in picture.nodes.iter().enumerate() {
        let at @ [x, y, width, height] = place(format!("n{index}"));
        reach(x + width / 2.0, y + height / 2.0);
        body += &shape(node, at);
    }
    let width = (right + MARGIN).ceil();
    let height = (bottom + LEGEND.1 + 2.0 * MARGIN).ceil();
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12" text-anchor="middle">
<defs><marker id="arrow" viewBox="0 0 10 10" refX="9" refY="5" markerUnits="userSpaceOnUse" markerWidth="11" markerHeight="11" orient="auto"><path d="M0 0L10 5L0 10z"/></marker></defs>
<rect width="100%" height="100%" fill="white"/>
{body}{titles}{}</svg>
"#,
        legend(bottom + MARGIN)
    )
}

fn width_of(text: &str) -> f64 {
    text.chars().map(|c| if c > '\u{2e80}' { 2.0 * LETTER } else { LETTER }).sum()
}

/// An edge to the next trip is laid out forwards, so that a loop's body reads from the top.
fn ends(edge: &Edge) -> (String, String) {
    let (from, to) = if edge.next_trip { (edge.to, edge.from) } else { (edge.from, edge.to) };
    (format!("n{from}"), format!("n{to}"))
}

fn lay_out(picture: &Picture) -> Layout {
    let mut graph =
        Layout::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    let mut add = |name: String, label: NodeLabel, frame: Option<usize>| {
        graph.set_node(&name[..], Some(label));
        if let Some(frame) = frame {
            graph.set_parent(&name, Some(&format!("f{frame}")));
        }
    };
    for (index, frame) in picture.frames.iter().enumerate() {
        add(format!("f{index}"), NodeLabel::default(), frame.parent);
    }
    for (index, node) in picture.nodes.iter().enumerate() {
        let width = (node.rows().map(width_of).fold(0.0, f64::max) + 22.0).round();
        let height =
            if node.detail.is_empty() { 26.0 } else { 38.0 } + ROW * node.numbers.len() as f64;
        add(format!("n{index}"), NodeLabel { width, height, ..NodeLabel::default() }, node.frame);
    }
    for (index, edge) in picture.edges.iter().enumerate() {
        let (from, to) = ends(edge);
        let (width, height) = if edge.length.is_some() {
            (width_of(&edge.label()).round() + 6.0, 14.0)
        } else {
            (0.0, 0.0)
        };
        let label = EdgeLabel { width, height, labelpos: LabelPos::Center, ..EdgeLabel::default() };
        graph.set_edge(from, to, Some(label), Some(&index.to_string()));
    }
    if !picture.nodes.is_empty() {
        let spacing = LayoutOptions {
            nodesep: 24.0,
            edgesep: 14.0,
            ranksep: 36.0,
            ..LayoutOptions::default()
        };
        dagre::layout(
            &mut graph,
            Some(LayoutOptions { marginx: MARGIN, marginy: MARGIN, ..spacing }),
        );
    }
    graph
}

/// A curve from the first point to the last, rounded at the others.
fn line(points: &[(f64, f64)], edge: &Edge) -> String {
    let mut path = String::new();
    for (index, &(x, y)) in points.iter().enumerate() {
        let near = |(other_x, other_y): (f64, f64)| {
            format!("{:.1} {:.1}", x + (other_x - x) * 0.4, y + (other_y - y) * 0.4)
        };
        let _ = match (index.checked_sub(1), points.get(index + 1)) {
            (None, _) => write!(path, "M{x:.1} {y:.1}"),
            (Some(before), Some(&after)) => {
                write!(path, "L{}Q{x:.1} {y:.1} {}", near(points[before]), near(after))
            }
            (Some(_), None) => write!(path, "L{x:.1} {y:.1}"),
        };
    }
    let dashes = match edge.length {
        None => r#" stroke-dasharray="1 3""#,
        Some(_) if edge.next_trip => r#" stroke-dasharray="7 4""#,
        Some(_) => "",
    };
    let weight = if edge.is_long() { 4 } else { 1 + u32::from(edge.forces) };
    let color = edge.color();
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"{weight}\"{dashes} marker-end=\"url(#arrow)\"/>\n"
    )
}

fn shape(node: &Node, [x, y, width, height]: [f64; 4]) -> String {
    let (radius, fill, ink) = match node.kind {
        Kind::Port => (height / 2.0, "white", "black"),
        Kind::Op => (4.0, "white", "black"),
        Kind::Product => (4.0, "gainsboro", "black"),
        Kind::Relin => (0.0, "black", "white"),
        Kind::Bootstrap => (0.0, "firebrick", "white"),
    };
    let left = x - width / 2.0;
    let top = y - height / 2.0;
    let mut text = format!(
        r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" rx="{radius}" fill="{fill}" stroke="black"/>"#
    );
    let first =
        if node.detail.is_empty() { 4.0 } else { -3.0 } - ROW / 2.0 * node.numbers.len() as f64;
    for (words, row) in node.rows().zip(0..) {
        let below = first + ROW * f64::from(row);
        let weight = if row == 0 { "bold" } else { "normal" };
        let _ = write!(
            text,
            r#"<text x="{x:.1}" y="{:.1}" fill="{ink}" font-weight="{weight}">{}</text>"#,
            y + below,
            escaped(words)
        );
    }
    text + "\n"
}

/// Words on a white patch, so that they can be read over a line.
fn tag(x: f64, y: f64, words: &str, style: &str) -> String {
    let width = width_of(words) + 4.0;
    let property = if style == "italic" { "font-style" } else { "font-weight" };
    let left = x - width / 2.0;
    let top = y - 7.0;
    let base = y + 4.0;
    let words = escaped(words);
    format!(
        r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="14" fill="white"/><text x="{x:.1}" y="{base:.1}" {property}="{style}">{words}</text>"#
    ) + "\n"
}

fn legend(top: f64) -> String {
    let mut text = format!(r#"<path d="M{MARGIN} {top:.1}H{}" stroke="silver"/>"#, LEGEND.0) + "\n";
    let mut left = MARGIN;
    for (name, kind) in [
        ("argument, result", Kind::Port),
        ("op", Kind::Op),
        ("product", Kind::Product),
        ("RELIN", Kind::Relin),
    ] {
        let node = Node {
            name: name.into(),
            detail: String::new(),
            numbers: Vec::new(),
            kind,
            frame: None,
        };
        let width = width_of(name).round() + 22.0;
        text += &shape(&node, [left + width / 2.0, top + 26.0, width, 26.0]);
        left += width + 24.0;
    }
    let mut left = MARGIN;
    let y = top + 62.0;
    for (name, length, next_trip) in [
        ("length 2", Some(2), false),
        ("longer", Some(3), false),
        ("plaintext", None, false),
        ("next trip", Some(2), true),
    ] {
        text += &line(
            &[(left, y), (left + 38.0, y)],
            &Edge { from: 0, to: 0, length, next_trip, forces: false },
        );
        text += &tag(left + 44.0 + width_of(name) / 2.0, y, name, "normal");
        left += width_of(name) + 56.0;
    }
    text
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
