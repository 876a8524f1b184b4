//! Commits, proves and verifies. A proof is the rule's totals, in the clear, followed by Plonky3's proof.

use p3_field::coset::TwoAdicMultiplicativeCoset;
use p3_field::{PrimeCharacteristicRing, PrimeField64};
use p3_matrix::dense::RowMajorMatrix;
use p3_uni_stark::{
    PreprocessedProverData, PreprocessedVerifierKey, Proof, prove_with_preprocessed, verify_with_preprocessed,
};

use crate::air::RuleAir;
use crate::claim::Claim;
use crate::config::{Challenger, Config, Ext, Pcs, Strength, Val, config, pcs, strength};
use crate::statement::Statement;
use crate::witness::zero_matrix;

pub type Committed = PreprocessedProverData<Config>;

pub fn domain(statement: &Statement) -> TwoAdicMultiplicativeCoset<Val> {
    TwoAdicMultiplicativeCoset::new(Val::ONE, statement.log_height).expect("the field has a subgroup of this size")
}

/// Commits to `cells`, padded with zero rows.
pub fn commit(statement: &Statement, cells: &[Val]) -> Committed {
    let mut matrix = zero_matrix(statement.height(), statement.width);
    matrix.values[..cells.len()].copy_from_slice(cells);
    let pcs = pcs(strength(), statement.log_height);
    let (commitment, prover_data) =
        <Pcs as p3_commit::Pcs<Ext, Challenger>>::commit(&pcs, [(domain(statement), matrix)]).expect("FRI can commit");
    Committed { width: statement.width, degree_bits: statement.log_height, commitment, prover_data }
}

pub fn prove(strength: Strength, air: &RuleAir, committed: &Committed, witness: RowMajorMatrix<Val>) -> Vec<u8> {
    let totals: Vec<Val> = air.statement.totals().map(|(column, ..)| witness.values[column]).collect();
    let config = config(strength, air.statement.log_height, air.claim.challenger.clone());
    let proof = prove_with_preprocessed(&config, air, witness, &air.public_values(&totals), Some(committed));
    postcard::to_allocvec(&(totals, proof.expect("the height suits FRI"))).expect("a proof can be serialised")
}

/// The integer nearest to zero with this residue.
fn signed(value: Val) -> i64 {
    let value = value.as_canonical_u64();
    (if value > Val::ORDER_U64 / 2 { value.wrapping_sub(Val::ORDER_U64) } else { value }).cast_signed()
}

pub fn verify(statement: &Statement, claim: &Claim, bytes: &[u8]) -> bool {
    let Ok(parsed) = postcard::from_bytes::<(Vec<Val>, Proof<Config>)>(bytes) else { return false };
    // Postcard would allow trailing bytes, and lengths with needless zeros.
    if !postcard::to_allocvec(&parsed).is_ok_and(|canonical| canonical == bytes) {
        return false;
    }
    let (totals, proof) = parsed;
    let bounded = totals.len() == statement.totals().count()
        && statement.totals().zip(&totals).all(|((_, min, max), &total)| (min..=max).contains(&signed(total)));
    if !bounded || proof.degree_bits != statement.log_height {
        return false;
    }
    let commitment = vec![claim.commitment].into();
    let key = PreprocessedVerifierKey { width: statement.width, degree_bits: statement.log_height, commitment };
    let config = config(strength(), statement.log_height, claim.challenger.clone());
    RuleAir::new(statement, claim).is_some_and(|air| {
        verify_with_preprocessed(&config, &air, &proof, &air.public_values(&totals), Some(&key)).is_ok()
    })
}
