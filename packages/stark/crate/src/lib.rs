//! The arithmetic of DARE-Stark: one STARK for a value's matrix, and a Reed-Solomon code over the same field.
//!
//! TypeScript compiles the rule, packs the value into cells, and builds the shards' Merkle tree. Nothing here checks
//! that a value is valid before proving it: the verifier alone decides. `docs/rules.md` has the soundness argument.

mod abi;
mod air;
mod claim;
mod code;
mod config;
mod proof;
mod security;
mod statement;
#[cfg(test)]
mod tests;
mod witness;
