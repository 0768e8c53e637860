//! Maximum flow by push–relabel, in waves from the highest label down, with the gap and global relabelling rules.
//!
//! Circuits have paths a million arcs long, on which augmenting-path methods are quadratic, and the
//! graph libraries' versions of them recurse. Only the cut is needed, so flow that is stuck stays put.
//!
//! A wave sweeps up the excess along a path as it goes. A vertex that has to be relabelled waits for the next wave, so
//! that no corner of the network uses up the work between two global relabellings by itself.

const NONE: u32 = u32::MAX;
const UNLIMITED: i64 = i64::MAX;

#[derive(Clone, Copy, Default)]
struct Arc {
    room: i64,
    head: u32,
    back: u32,
}

#[derive(Clone, Copy)]
struct Vertex {
    /// Negative while the vertex can still drain.
    excess: i64,
    /// At most the distance to a drain; `NONE` once no drain can be reached.
    label: u32,
    current: u32,
    /// Its neighbours in the list of all vertices with its label.
    previous: u32,
    next: u32,
}

/// Reused from one problem to the next.
#[derive(Default)]
pub struct Network {
    vertices: Vec<Vertex>,
    first_arc: Vec<u32>,
    arcs: Vec<Arc>,
    /// The first vertex with each label.
    level: Vec<u32>,
    /// The vertices with excess for the next wave, each with its label.
    waiting: Vec<(u32, u32)>,
    /// Those that the wave has just given some, one label further down.
    reached: Vec<u32>,
    highest: usize,
    queue: Vec<u32>,
}

impl Network {
    /// Sends as much as it can from positive supplies to negative ones, along unlimited arcs.
    pub fn saturate(&mut self, supplies: impl Iterator<Item = i64>, arcs: &[(u32, u32)]) {
        self.build(supplies, arcs);
        self.relabel_all();
        let mut work = 0;
        let mut is_relabelled = true;
        while !self.waiting.is_empty() {
            work += self.wave();
            is_relabelled = work > 4 * self.vertices.len() + self.arcs.len();
            if is_relabelled {
                work = 0;
                self.relabel_all();
            }
        }
        if !is_relabelled {
            self.relabel_all();
        }
    }

    /// Returns the relabelling work.
    fn wave(&mut self) -> usize {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.sort_unstable_by_key(|&(label, _)| label);
        let mut work = 0;
        let mut label = 0;
        let mut batch = Vec::new();
        while !self.reached.is_empty() || !waiting.is_empty() {
            label = if self.reached.is_empty() { waiting[waiting.len() - 1].0 } else { label - 1 };
            std::mem::swap(&mut batch, &mut self.reached);
            batch.extend(
                std::iter::from_fn(|| waiting.pop_if(|next| next.0 == label))
                    .map(|(_, vertex)| vertex),
            );
            work += batch.drain(..).map(|vertex| self.discharge(vertex as usize)).sum::<usize>();
        }
        work
    }

    pub fn reaches_drain(&self, vertex: usize) -> bool {
        self.vertices[vertex].label != NONE
    }

    fn build(&mut self, supplies: impl Iterator<Item = i64>, arcs: &[(u32, u32)]) {
        let vertex = |excess| Vertex { excess, label: 0, current: 0, previous: NONE, next: NONE };
        self.vertices.clear();
        self.vertices.extend(supplies.map(vertex));
        self.first_arc.clear();
        self.first_arc.resize(self.vertices.len() + 1, 0);
        for &(tail, head) in arcs {
            self.first_arc[tail as usize] += 1;
            self.first_arc[head as usize] += 1;
        }
        for index in 1..self.first_arc.len() {
            self.first_arc[index] += self.first_arc[index - 1];
        }
        self.arcs.clear();
        self.arcs.resize(2 * arcs.len(), Arc::default());
        for &(tail, head) in arcs {
            let [forth, back] = [tail, head].map(|end| {
                self.first_arc[end as usize] -= 1;
                self.first_arc[end as usize]
            });
            self.arcs[forth as usize] = Arc { room: UNLIMITED, head, back };
            self.arcs[back as usize] = Arc { room: 0, head: tail, back: forth };
        }
    }

    fn arcs_of(&self, vertex: usize) -> std::ops::Range<usize> {
        self.first_arc[vertex] as usize..self.first_arc[vertex + 1] as usize
    }

    /// Sets each label to the true distance from a drain.
    fn relabel_all(&mut self) {
        self.level.clear();
        self.level.resize(self.vertices.len() + 2, NONE);
        self.waiting.clear();
        self.highest = 0;
        self.queue.clear();
        for index in 0..self.vertices.len() {
            self.vertices[index].current = self.first_arc[index];
            self.vertices[index].label = NONE;
            if self.vertices[index].excess < 0 {
                self.enter_level(index, 0);
                self.queue.push(index as u32);
            }
        }
        let mut visited = 0;
        while let Some(&vertex) = self.queue.get(visited) {
            visited += 1;
            let label = self.vertices[vertex as usize].label + 1;
            for index in self.arcs_of(vertex as usize) {
                let Arc { head, back, .. } = self.arcs[index];
                if self.vertices[head as usize].label == NONE && self.arcs[back as usize].room > 0 {
                    self.enter_level(head as usize, label);
                    self.queue.push(head);
                    if self.vertices[head as usize].excess > 0 {
                        self.waiting.push((label, head));
                    }
                }
            }
        }
    }

    /// Pushes on what it can of a vertex's excess, and relabels it if some is left. Returns the relabelling work.
    fn discharge(&mut self, vertex: usize) -> usize {
        let arcs = self.arcs_of(vertex);
        let label = self.vertices[vertex].label;
        if label == NONE {
            return 0;
        }
        for index in self.vertices[vertex].current as usize..arcs.end {
            let Arc { room, head, back } = self.arcs[index];
            if room == 0 || label == 0 || self.vertices[head as usize].label != label - 1 {
                continue;
            }
            let amount = room.min(self.vertices[vertex].excess);
            self.arcs[index].room -= amount;
            self.arcs[back as usize].room += amount;
            self.vertices[vertex].excess -= amount;
            let before = self.vertices[head as usize].excess;
            self.vertices[head as usize].excess += amount;
            if before <= 0 && before + amount > 0 {
                self.reached.push(head);
            }
            if self.vertices[vertex].excess == 0 {
                self.vertices[vertex].current = index as u32;
                return 0;
            }
        }
        self.relabel(vertex);
        arcs.len() + 8
    }

    fn relabel(&mut self, vertex: usize) {
        let label = self.vertices[vertex].label as usize;
        self.leave_level(vertex);
        if self.level[label] == NONE {
            return self.cut_off_above(label);
        }
        let open = self.arcs[self.arcs_of(vertex)].iter().filter(|arc| arc.room > 0);
        let lowest = open.map(|arc| self.vertices[arc.head as usize].label).min().unwrap_or(NONE);
        if (lowest as usize) < self.vertices.len() {
            self.enter_level(vertex, lowest + 1);
            self.vertices[vertex].current = self.first_arc[vertex];
            self.waiting.push((lowest + 1, vertex as u32));
        }
    }

    /// No vertex has this label, so none above it can reach a drain.
    fn cut_off_above(&mut self, gap: usize) {
        for label in gap + 1..=self.highest {
            let mut vertex = std::mem::replace(&mut self.level[label], NONE);
            while vertex != NONE {
                self.vertices[vertex as usize].label = NONE;
                vertex = self.vertices[vertex as usize].next;
            }
        }
        self.highest = gap;
    }

    fn enter_level(&mut self, vertex: usize, label: u32) {
        let next = std::mem::replace(&mut self.level[label as usize], vertex as u32);
        let entry = &mut self.vertices[vertex];
        entry.label = label;
        entry.previous = NONE;
        entry.next = next;
        if next != NONE {
            self.vertices[next as usize].previous = vertex as u32;
        }
        self.highest = self.highest.max(label as usize);
    }

    fn leave_level(&mut self, vertex: usize) {
        let Vertex { label, previous, next, .. } = self.vertices[vertex];
        match previous {
            NONE => self.level[label as usize] = next,
            _ => self.vertices[previous as usize].next = next,
        }
        if next != NONE {
            self.vertices[next as usize].previous = previous;
        }
        self.vertices[vertex].label = NONE;
    }
}
