//! Each challenge depends on everything that must be fixed before it.

use p3_challenger::FieldChallenger;
use p3_field::PrimeField64;

use super::{PROGRAM, cells, claim, encode, statement};
use crate::claim::Claim;
use crate::config::{Ext, Val};
use crate::statement::Statement;

/// γ, r, β, and the next challenge of the transcript that the proof continues.
fn challenges(statement: &Statement, claim: &[u8]) -> [Ext; 4] {
    let mut claim = Claim::parse(statement, claim).unwrap();
    [claim.fingerprinter.gamma, claim.fingerprinter.r, claim.beta, claim.challenger.sample_algebra_element()]
}

fn honest() -> (Statement, Vec<u8>) {
    let (statement, cells) = (statement(PROGRAM), cells(&[1, 2, 4, 6, 9]));
    let (_, claim) = claim(&statement, &cells, &cells);
    (statement, claim)
}

#[test]
fn every_byte_of_the_statement_moves_every_challenge() {
    let (mut statement, claim) = honest();
    let before = challenges(&statement, &claim);
    assert_eq!(statement.encoded, encode(PROGRAM));
    for at in 0..statement.encoded.len() {
        statement.encoded[at] ^= 1;
        assert!(challenges(&statement, &claim).iter().all(|after| !before.contains(after)), "byte {at}");
        statement.encoded[at] ^= 1;
    }
}

#[test]
fn the_roots_move_every_challenge_and_y_moves_those_after_it() {
    let (statement, mut claim) = honest();
    let before = challenges(&statement, &claim);
    for at in 0..claim.len() {
        claim[at] ^= 1;
        let moved = challenges(&statement, &claim).map(|after| !before.contains(&after));
        assert_eq!(moved, [at < 64, at < 64, true, true], "byte {at}");
        claim[at] ^= 1;
    }
}

#[test]
fn a_claim_has_one_length_and_one_encoding() {
    let (statement, mut claim) = honest();
    for length in 0..claim.len() + 17 {
        let mut resized = claim.clone();
        resized.resize(length, 0);
        assert_eq!(Claim::parse(&statement, &resized).is_some(), length == claim.len());
    }
    claim[64..72].copy_from_slice(&Val::ORDER_U64.to_le_bytes());
    assert!(Claim::parse(&statement, &claim).is_none());
}
