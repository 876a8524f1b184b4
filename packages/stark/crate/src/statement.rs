//! What is to be proved: the dimensions, and the rule as a program. It comes from this member's own TypeScript and
//! never from a peer, so a malformed statement is a bug, and panics.

use p3_field::{Algebra, PrimeCharacteristicRing};

use crate::config::Val;

/// An operand is the index of an earlier node.
pub enum Node {
    Cell(usize),
    NextCell(usize),
    Constant(Val),
    Add(usize, usize),
    Subtract(usize, usize),
    Multiply(usize, usize),
}

pub enum Kind {
    /// The node is a weighted sum of digits, each from 0 to its top. With no digits, it is zero.
    Range {
        weights: Vec<Val>,
        tops: Vec<u64>,
    },
    NonZero,
    /// The node's sum over all records lies within these bounds.
    Total {
        min: i64,
        max: i64,
    },
}

pub struct Check {
    pub kind: Kind,
    pub node: usize,
    /// Whether it applies to a record and the next, in place of every record.
    pub pair: bool,
    /// The first of its columns in the witness.
    pub column: usize,
}

pub struct Statement {
    /// The statement as it was given, which opens the transcript.
    pub encoded: Vec<u8>,
    pub members: usize,
    pub blocks: usize,
    pub rows: usize,
    pub block_rows: usize,
    pub log_height: usize,
    pub width: usize,
    pub witness_width: usize,
    pub nodes: Vec<Node>,
    pub checks: Vec<Check>,
}

/// The hash of the cluster, the rule and the subject. It only has to be in the transcript.
const CONTEXT_BYTES: usize = 32;

struct Words<'a>(std::slice::Iter<'a, [u8; 8]>);

impl Words<'_> {
    fn word(&mut self) -> u64 {
        u64::from_le_bytes(*self.0.next().expect("the statement is complete"))
    }

    fn size(&mut self) -> usize {
        self.word().try_into().expect("a size fits in memory")
    }

    fn node(&mut self) -> Node {
        match self.word() {
            0 => Node::Cell(self.size()),
            1 => Node::NextCell(self.size()),
            2 => Node::Constant(Val::from_u64(self.word())),
            3 => Node::Add(self.size(), self.size()),
            4 => Node::Subtract(self.size(), self.size()),
            5 => Node::Multiply(self.size(), self.size()),
            _ => panic!("unknown node"),
        }
    }

    fn check(&mut self, columns: &mut usize) -> Check {
        let (tag, node, pair, column) = (self.word(), self.size(), self.word() == 1, *columns);
        let kind = match tag {
            0 => {
                let (weights, tops) = (0..self.size()).map(|_| (Val::from_u64(self.word()), self.word())).unzip();
                Kind::Range { weights, tops }
            }
            1 => Kind::NonZero,
            2 => Kind::Total { min: self.word().cast_signed(), max: self.word().cast_signed() },
            _ => panic!("unknown check"),
        };
        *columns += if let Kind::Range { tops, .. } = &kind { tops.len() } else { 1 };
        Check { kind, node, pair, column }
    }
}

impl Statement {
    pub fn parse(encoded: &[u8]) -> Self {
        let mut words = Words(encoded[CONTEXT_BYTES..].as_chunks().0.iter());
        let [members, blocks, rows, block_rows, log_height, width] = std::array::from_fn(|_| words.size());
        let nodes = (0..words.size()).map(|_| words.node()).collect();
        let mut witness_width = crate::air::FRAME_COLUMNS;
        let checks = (0..words.size()).map(|_| words.check(&mut witness_width)).collect();
        let encoded = encoded.to_vec();
        Self { encoded, members, blocks, rows, block_rows, log_height, width, witness_width, nodes, checks }
    }

    pub fn height(&self) -> usize {
        1 << self.log_height
    }

    pub fn block_cells(&self) -> usize {
        self.block_rows * self.width
    }

    /// The column and the bounds of each total.
    pub fn totals(&self) -> impl Iterator<Item = (usize, i64, i64)> {
        self.checks.iter().filter_map(|check| match check.kind {
            Kind::Total { min, max } => Some((check.column, min, max)),
            _ => None,
        })
    }

    /// The value of every node on a row and the next.
    pub fn evaluate<V: Copy + Into<E>, E: Algebra<Val>>(&self, cells: &[V], next_cells: &[V]) -> Vec<E> {
        let mut values: Vec<E> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(match *node {
                Node::Cell(column) => cells[column].into(),
                Node::NextCell(column) => next_cells[column].into(),
                Node::Constant(value) => value.into(),
                Node::Add(a, b) => values[a].dup() + values[b].dup(),
                Node::Subtract(a, b) => values[a].dup() - values[b].dup(),
                Node::Multiply(a, b) => values[a].dup() * values[b].dup(),
            });
        }
        values
    }
}
