//! Items grouped by a dense key, in two flat arrays.

#[derive(Debug)]
pub struct Groups<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Groups<T> {
    /// Groups `(key, item)` pairs, with every key below `keys`. Items keep their order.
    pub fn new(keys: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; keys + 2];
        pairs.clone().for_each(|(key, _)| starts[key + 2] += 1);
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let total = starts[keys + 1] as usize;
        let mut items = pairs.clone().next().map_or_else(Vec::new, |(_, item)| vec![item; total]);
        pairs.for_each(|(key, item)| {
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        });
        Groups { starts, items }
    }

    pub fn of(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// The nodes `0..count`, each after the nodes that it `needs`, and the nodes that are needed again
/// while they are still being visited: every cycle holds one of those.
pub fn dependency_order(count: usize, needs: &Groups<u32>) -> (Vec<u32>, Vec<u32>) {
    let mut seen = vec![false; count];
    let mut done = vec![false; count];
    let mut order = Vec::with_capacity(count);
    let mut cyclic = Vec::new();
    let mut stack = Vec::new();
    for root in 0..count {
        if !std::mem::replace(&mut seen[root], true) {
            stack.push((root, needs.of(root).iter()));
        }
        while let Some((node, rest)) = stack.last_mut() {
            match rest.next().map(|&next| next as usize) {
                None => {
                    done[*node] = true;
                    order.push(*node as u32);
                    stack.pop();
                }
                Some(next) if !seen[next] => {
                    seen[next] = true;
                    stack.push((next, needs.of(next).iter()));
                }
                Some(next) if !done[next] => cyclic.push(next as u32),
                Some(_) => {}
            }
        }
    }
    (order, cyclic)
}

/// For each of the nodes `0..count`, the number of its strongly connected component. Every arc goes to the same
/// number or a higher one.
pub fn components(count: usize, arcs: impl Iterator<Item = (u32, u32)> + Clone) -> Vec<u32> {
    let successors = Groups::new(count, arcs.clone().map(|(from, to)| (from as usize, to)));
    let predecessors = Groups::new(count, arcs.map(|(from, to)| (to as usize, from)));
    let mut numbers = vec![u32::MAX; count];
    let mut next = 0;
    let mut work = Vec::new();
    for root in dependency_order(count, &successors).0.into_iter().rev() {
        if numbers[root as usize] != u32::MAX {
            continue;
        }
        work.push(root);
        while let Some(node) = work.pop() {
            if numbers[node as usize] == u32::MAX {
                numbers[node as usize] = next;
                work.extend(predecessors.of(node as usize));
            }
        }
        next += 1;
    }
    numbers
}
