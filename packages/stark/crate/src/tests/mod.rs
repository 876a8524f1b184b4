//! These tests look at single constraints and at the transcript. Those in `test/` drive the compiled module.

mod code;
mod constraints;
mod transcript;

use p3_field::PrimeCharacteristicRing;

use crate::claim::Fingerprinter;
use crate::config::Val;
use crate::proof::{Committed, commit};
use crate::statement::Statement;

/// Rows of two cells, 5 of them live out of 8, in 2 blocks of 3 for 4 members.
const SIZES: [u64; 6] = [4, 2, 5, 3, 3, 2];

/// With x for a row's first cell: 0 ≤ x ≤ 24, x ≠ 7, the next x is 1 to 3 greater, and the total of x is 12 to 30.
#[rustfmt::skip]
const PROGRAM: &[u64] = &[
    7, // nodes
    0, 0, // x
    2, 7,
    4, 0, 1, // x − 7
    1, 0, // the next x
    4, 3, 0,
    2, 1,
    4, 4, 5, // the next x − x − 1
    4, // checks
    0, 0, 0, 2, 1, 4, 5, 4,
    1, 2, 0,
    0, 6, 1, 1, 1, 2,
    2, 0, 0, 12, 30,
];
const NO_PROGRAM: &[u64] = &[0, 0];

fn encode(program: &[u64]) -> Vec<u8> {
    [0; 4].iter().chain(&SIZES).chain(program).flat_map(|word| word.to_le_bytes()).collect()
}

fn statement(program: &[u64]) -> Statement {
    Statement::parse(&encode(program))
}

/// A row for each x.
fn cells(xs: &[i64]) -> Vec<Val> {
    xs.iter().flat_map(|&x| [Val::from_i64(x), Val::from_i64(1000 * x)]).collect()
}

/// Commits to `cells`, and claims the fingerprints of `claimed`. No shard is opened here, so R can be anything.
fn claim(statement: &Statement, cells: &[Val], claimed: &[Val]) -> (Committed, Vec<u8>) {
    let committed = commit(statement, cells);
    let roots = [[9; 32], committed.commitment[0]].concat();
    let y = Fingerprinter::new(statement, &roots).blocks(statement, claimed);
    (committed, [roots, y].concat())
}
