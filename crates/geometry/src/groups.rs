//! Connected components, by union and find.

/// Items that are joined into groups.
pub struct Groups {
    /// Each item points at an earlier one of its group, or at itself.
    parents: Vec<usize>,
}

impl Groups {
    /// So many items, each in a group of its own.
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] != item {
            self.parents[item] = self.parents[self.parents[item]];
            item = self.parents[item];
        }
        item
    }

    /// Makes one group of those of two items.
    pub fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.root(first), self.root(second));
        self.parents[first.max(second)] = first.min(second);
    }

    /// The group of each item, numbered in the order of first appearance, and how many there are.
    pub fn numbered(mut self) -> (Vec<usize>, usize) {
        let (mut numbers, mut count) = (Vec::with_capacity(self.parents.len()), 0);
        for item in 0..self.parents.len() {
            let root = self.root(item);
            numbers.push(if root == item { count } else { numbers[root] });
            count += usize::from(root == item);
        }
        (numbers, count)
    }
}
