//! The field, the hash and the parameters of FRI.

use p3_blake3::Blake3;
use p3_challenger::{HashChallenger, SerializingChallenger64};
use p3_commit::ExtensionMmcs;
use p3_dft::Radix2DitParallel;
use p3_field::extension::BinomialExtensionField;
use p3_fri::{FriParameters, TwoAdicFriPcs};
use p3_goldilocks::Goldilocks;
use p3_merkle_tree::MerkleTreeMmcs;
use p3_symmetric::{CompressionFunctionFromHasher, SerializingHasher};
use p3_uni_stark::StarkConfig;

pub type Val = Goldilocks;
/// Pairs a + b·X, where X² = 7.
pub type Ext = BinomialExtensionField<Val, 2>;
pub type Digest = [u8; 32];
pub type Challenger = SerializingChallenger64<Val, HashChallenger<u8, Blake3, 32>>;
type Mmcs = MerkleTreeMmcs<Val, u8, SerializingHasher<Blake3>, CompressionFunctionFromHasher<Blake3, 2, 32>, 2, 32>;
type FriMmcs = ExtensionMmcs<Val, Ext, Mmcs>;
pub type Pcs = TwoAdicFriPcs<Val, Radix2DitParallel<Val>, Mmcs, FriMmcs>;
pub type Config = StarkConfig<Pcs, Ext, Challenger>;

/// A blow-up of 4 halves the queries that 2 would need, and allows constraints of degree 5.
pub const LOG_BLOWUP: usize = 2;
const LOG_ARITY: usize = 3;
/// Sending 256 coefficients is shorter than another round of folding.
const MAX_LOG_FINAL_LENGTH: usize = 8;

/// The parameters that cost a cheat work. The last three make up for the size of the field on large matrices.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Strength {
    pub queries: usize,
    pub query_work_bits: usize,
    pub batch_work_bits: usize,
    pub fold_work_bits: usize,
    pub point_work_bits: usize,
}

static STRENGTH: Strength =
    Strength { queries: 44, query_work_bits: 16, batch_work_bits: 10, fold_work_bits: 4, point_work_bits: 4 };

/// Read from memory, not inlined, so that a test can patch its own copy of the module into a weaker prover.
pub fn strength() -> Strength {
    *std::hint::black_box(&STRENGTH)
}

fn mmcs() -> Mmcs {
    Mmcs::new(SerializingHasher::new(Blake3), CompressionFunctionFromHasher::new(Blake3), 0)
}

pub fn fri(strength: Strength, log_height: usize) -> FriParameters<FriMmcs> {
    let rounds = log_height.saturating_sub(MAX_LOG_FINAL_LENGTH).div_ceil(LOG_ARITY).max(1);
    FriParameters {
        log_blowup: LOG_BLOWUP,
        log_final_poly_len: log_height - rounds * LOG_ARITY,
        max_log_arity: LOG_ARITY,
        num_queries: strength.queries,
        batch_proof_of_work_bits: strength.batch_work_bits,
        commit_proof_of_work_bits: strength.fold_work_bits,
        query_proof_of_work_bits: strength.query_work_bits,
        mmcs: FriMmcs::new(mmcs()),
    }
}

pub fn pcs(strength: Strength, log_height: usize) -> Pcs {
    Pcs::new(Radix2DitParallel::default(), mmcs(), fri(strength, log_height))
}

/// The proof's own transcript continues from `challenger`.
pub fn config(strength: Strength, log_height: usize, challenger: Challenger) -> Config {
    Config::new(pcs(strength, log_height), challenger).with_ood_proof_of_work_bits(strength.point_work_bits)
}
