//! The module's exports, which `src/engine.ts` calls. The host writes each argument where `argument` says, calls an
//! operation, which consumes them, and reads `result_length` bytes at the address that it returns. The first argument
//! is always the statement. A panic is a trap, after which the host drops the instance.

use std::cell::RefCell;

use p3_matrix::dense::RowMajorMatrix;

use crate::air::RuleAir;
use crate::claim::{Claim, Fingerprinter, read_cells};
use crate::code::interpolate;
use crate::config::{Val, strength};
use crate::proof::{self, Committed};
use crate::statement::Statement;
use crate::{security, witness};

#[derive(Default)]
struct State {
    arguments: Vec<Vec<u8>>,
    result: Vec<u8>,
    /// What the steps of one proof hand on to each other.
    cells: Vec<Val>,
    committed: Option<Committed>,
    witness: Option<RowMajorMatrix<Val>>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

fn operate(operation: impl FnOnce(&mut State, &Statement, &[Vec<u8>]) -> Vec<u8>) -> *const u8 {
    STATE.with_borrow_mut(|state| {
        let arguments = std::mem::take(&mut state.arguments);
        state.result = Vec::new();
        state.result = operation(state, &Statement::parse(&arguments[0]), &arguments[1..]);
        state.result.as_ptr()
    })
}

fn with_air<T>(statement: &Statement, claim: &[u8], action: impl FnOnce(&RuleAir) -> T) -> T {
    let claim = Claim::parse(statement, claim).expect("our own claim is well formed");
    action(&RuleAir::new(statement, &claim).expect("r is not zero"))
}

#[unsafe(no_mangle)]
extern "C" fn argument(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        let mut bytes = vec![0; length];
        let address = bytes.as_mut_ptr();
        state.arguments.push(bytes);
        address
    })
}

#[unsafe(no_mangle)]
extern "C" fn result_length() -> usize {
    STATE.with_borrow(|state| state.result.len())
}

/// Proving, step 1: takes the matrix, and gives the n shards end to end.
#[unsafe(no_mangle)]
extern "C" fn encode() -> *const u8 {
    operate(|state, statement, arguments| {
        state.cells = read_cells(&arguments[0]).expect("packed cells are canonical");
        let blocks: Vec<usize> = (0..statement.blocks).collect();
        interpolate(&state.cells, statement.block_cells(), &blocks, statement.members)
    })
}

/// Step 2: gives C.
#[unsafe(no_mangle)]
extern "C" fn commit() -> *const u8 {
    operate(|state, statement, _| state.committed.insert(proof::commit(statement, &state.cells)).commitment[0].to_vec())
}

/// Step 3: takes R and C, and gives y.
#[unsafe(no_mangle)]
extern "C" fn fingerprint() -> *const u8 {
    operate(|state, statement, arguments| Fingerprinter::new(statement, &arguments[0]).blocks(statement, &state.cells))
}

/// Step 4: takes the claim, fills in the witness, and gives the witness's address.
#[unsafe(no_mangle)]
extern "C" fn witness() -> *const u8 {
    operate(|state, statement, arguments| {
        let cells = std::mem::take(&mut state.cells);
        let witness = with_air(statement, &arguments[0], |air| witness::witness(air, &cells));
        state.witness.insert(witness).values.as_ptr().addr().to_le_bytes().to_vec()
    })
}

/// Step 5: takes the claim, and gives the proof.
#[unsafe(no_mangle)]
extern "C" fn prove() -> *const u8 {
    operate(|state, statement, arguments| {
        let (committed, witness) = state.committed.take().zip(state.witness.take()).expect("steps 2 and 4 have run");
        with_air(statement, &arguments[0], |air| proof::prove(strength(), air, &committed, witness))
    })
}

/// Takes a claim and a proof, and gives 1 or 0.
#[unsafe(no_mangle)]
extern "C" fn verify() -> *const u8 {
    operate(|_, statement, arguments| {
        let claim = Claim::parse(statement, &arguments[0]);
        vec![claim.is_some_and(|claim| proof::verify(statement, &claim, &arguments[1])).into()]
    })
}

/// Takes a claim, a position in one byte and a shard without its path, and gives 1 or 0.
#[unsafe(no_mangle)]
extern "C" fn matches() -> *const u8 {
    operate(|_, statement, arguments| {
        let claim = Claim::parse(statement, &arguments[0]);
        vec![claim.is_some_and(|claim| claim.matches(statement, arguments[1][0].into(), &arguments[2])).into()]
    })
}

/// Takes k positions of one byte each and then their shards, and gives the blocks, or nothing for a malformed shard.
#[unsafe(no_mangle)]
extern "C" fn decode() -> *const u8 {
    operate(|_, statement, arguments| {
        let positions: Vec<usize> = arguments[0].iter().map(|&position| position.into()).collect();
        let blocks = |cells: Vec<Val>| interpolate(&cells, statement.block_cells(), &positions, statement.blocks);
        read_cells(&arguments[1..].concat()).map(blocks).unwrap_or_default()
    })
}

/// Takes any claim, and gives the conjectured and the proven bits of security.
#[unsafe(no_mangle)]
extern "C" fn estimate() -> *const u8 {
    operate(|_, statement, arguments| with_air(statement, &arguments[0], security::estimate).map(|x| x as u8).to_vec())
}
