//! The result types of common ops whose custom form does not spell them out.

/// `written` is the type after the op's `:`. `None` if the op has no such rule.
pub fn implied_type<'t>(op: &str, written: Option<&'t str>) -> Option<&'t str> {
    match op {
        "tensor.dim" | "tensor.rank" | "memref.dim" | "memref.rank" | "linalg.index" => {
            Some("index")
        }
        "affine.apply" | "affine.min" | "affine.max" => Some("index"),
        "tensor.extract" | "memref.load" | "affine.load" => element(written?),
        "arith.cmpi" | "arith.cmpf" if !written?.contains('<') => Some("i1"),
        _ => None,
    }
}

/// The `T` of `tensor<4x?xT>` or `memref<4xT, layout>`.
fn element(shaped: &str) -> Option<&str> {
    let mut inside = shaped.split_once('<')?.1.strip_suffix('>')?.trim_start();
    while inside.starts_with(|c: char| c.is_ascii_digit() || "?*".contains(c)) {
        inside = inside.split_once('x')?.1.trim_start();
    }
    let mut depth = 0;
    let end = inside.find(|c| {
        depth += i32::from(c == '<') - i32::from(c == '>');
        c == ',' && depth == 0
    });
    Some(inside[..end.unwrap_or(inside.len())].trim_end())
}
