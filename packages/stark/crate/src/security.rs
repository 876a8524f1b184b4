//! Plonky3's estimate of a statement's security, from the real constraints and parameters.

use p3_uni_stark::{AirLayout, ConjecturedSecurity, GrindingSites, OpeningShape, ProvenSecurity, StarkSecurityParams};

use crate::air::RuleAir;
use crate::config::{Ext, Val, fri, strength};
use crate::proof::domain;

/// The extension has just under 2¹²⁸ elements, and this rounds down.
const FIELD_BITS: usize = 127;
const COLLISION_BITS: usize = 128;
/// A constraint reads a row and the next.
const ROWS_READ: usize = 2;

/// The conjectured and the proven security, in bits.
pub fn estimate(air: &RuleAir) -> [usize; 2] {
    let log_height = air.statement.log_height;
    let fri = fri(strength(), log_height);
    let parameters = StarkSecurityParams::from_air::<Val, Ext, _>(
        fri.security_regime(),
        air,
        AirLayout::from_air(air),
        domain(air.statement),
        FIELD_BITS,
        COLLISION_BITS,
        ROWS_READ,
        OpeningShape::TwoAdic,
        GrindingSites { out_of_domain: strength().point_work_bits, ..fri.grinding_sites() },
    );
    [
        ConjecturedSecurity::compute_from_params(&parameters, log_height).security_bits,
        ProvenSecurity::compute_from_proof(log_height, &parameters).security_bits(),
    ]
}
