//! The constraints. The value's matrix is Plonky3's "preprocessed" trace, whose commitment is C. The main trace is the
//! witness: a frame that every rule has, then the columns of each check.

use p3_air::{Air, AirBuilder, BaseAir, WindowAccess};
use p3_field::extension::BinomiallyExtendable;
use p3_field::{Algebra, Dup, Field, PrimeCharacteristicRing};

use crate::claim::{Claim, parts};
use crate::config::{Ext, Val};
use crate::statement::{Kind, Node, Statement};

/// 1 on the rows that hold the value, and 0 on the padding after them.
pub const LIVE: usize = 0;
/// The number of live rows from this one on.
pub const LEFT: usize = 1;
/// The row's index within its block.
pub const STEP: usize = 2;
/// 1 on the last row of a block, and otherwise 0.
pub const END: usize = 3;
/// The inverse of the distance to the block's last row, which shows that this is not it.
pub const END_INVERSE: usize = 4;
/// Two columns: the fingerprint of the rows from this one on, by Horner's rule.
pub const SUM: usize = 5;
pub const FRAME_COLUMNS: usize = 7;

/// The public values are γ, r, β and the folded y, with two coordinates each, and then the totals.
const PUBLIC_R: usize = 2;
const PUBLIC_FOLDED: usize = 6;
const PUBLIC_TOTALS: usize = 8;

pub struct RuleAir<'a> {
    pub statement: &'a Statement,
    pub claim: &'a Claim,
    /// Horner's multiplier at the end of a block, β / rᵐ⁻¹. It is r elsewhere, so row i of block j weighs βʲ · rⁱ.
    pub jump: Ext,
}

fn times<E: Algebra<Val>>([a, b]: [E; 2], [c, d]: [E; 2]) -> [E; 2] {
    [a.dup() * c.dup() + b.dup() * d.dup() * <Val as BinomiallyExtendable<2>>::W, a * d + b * c]
}

/// Zero just when `digit` is from 0 to `top`, which is 1 to 4.
fn digit_check<E: Algebra<Val>>(digit: E, top: u64) -> E {
    let ends = digit.dup() * (digit.dup() - Val::from_u64(top));
    match top {
        1 => ends,
        2 => ends * (digit - Val::ONE),
        // (d − 1)(d − 2) = d(d − 3) + 2
        3 => ends.dup() * (ends + Val::TWO),
        // (d − 1)(d − 3) = d(d − 4) + 3
        4 => ends.dup() * (ends + Val::from_u8(3)) * (digit - Val::TWO),
        _ => panic!("a digit's top is 1 to 4"),
    }
}

fn weighted<AB: AirBuilder<F = Val>>(columns: &[AB::Var], weights: &[Val]) -> AB::Expr {
    let mut sum = AB::Expr::ZERO;
    // A dot product reduces once for all its terms.
    let ((groups, rest), (group_weights, rest_weights)) = (columns.as_chunks::<7>(), weights.as_chunks::<7>());
    for (group, weights) in groups.iter().zip(group_weights) {
        sum += <AB::Expr as Algebra<Val>>::mixed_dot_product(&group.map(Into::into), weights);
    }
    rest.iter().zip(rest_weights).fold(sum, |sum, (&column, &weight)| sum + column * weight)
}

impl<'a> RuleAir<'a> {
    /// `None` only if r is zero.
    pub fn new(statement: &'a Statement, claim: &'a Claim) -> Option<Self> {
        let jump = claim.beta * claim.fingerprinter.r.exp_u64(statement.block_rows as u64 - 1).try_inverse()?;
        Some(Self { statement, claim, jump })
    }

    pub fn public_values(&self, totals: &[Val]) -> Vec<Val> {
        let Claim { fingerprinter, beta, .. } = self.claim;
        let challenges = [fingerprinter.gamma, fingerprinter.r, *beta, self.claim.folded()];
        [challenges.map(parts).as_flattened(), totals].concat()
    }

    /// Exactly the first `rows` rows are live.
    fn count_rows<AB: AirBuilder<F = Val>>(&self, builder: &mut AB, row: &[AB::Var], next: &[AB::Var]) {
        builder.assert_bool(row[LIVE]);
        builder.when_transition().assert_zero(next[LIVE] * (row[LIVE] - Val::ONE));
        builder.when_first_row().assert_zero(row[LEFT] - Val::from_usize(self.statement.rows));
        builder.when_transition().assert_eq(row[LEFT] - row[LIVE], next[LEFT]);
        builder.when_last_row().assert_eq(row[LEFT], row[LIVE]);
    }

    /// END is 1 on every m-th row, and 0 elsewhere.
    fn mark_blocks<AB: AirBuilder<F = Val>>(&self, builder: &mut AB, row: &[AB::Var], next: &[AB::Var]) {
        let distance = row[STEP] - Val::from_usize(self.statement.block_rows - 1);
        let inside = AB::Expr::ONE - row[END];
        builder.when_first_row().assert_zero(row[STEP]);
        builder.when_transition().assert_eq((row[STEP] + Val::ONE) * inside.dup(), next[STEP]);
        builder.assert_zero(row[END] * distance.dup());
        builder.assert_eq(row[END_INVERSE] * distance, inside);
    }

    /// Padding is zero, and the whole matrix folds to what y folds to.
    fn bind_fingerprints<AB: AirBuilder<F = Val>>(&self, builder: &mut AB, row: &[AB::Var], next: &[AB::Var]) {
        let fingerprinter = &self.claim.fingerprinter;
        let change = parts(self.jump - fingerprinter.r);
        let multiplier = [0, 1].map(|i| row[END] * change[i] + builder.public_values()[PUBLIC_R + i].into());
        let later = times(multiplier, [next[SUM].into(), next[SUM + 1].into()]);
        for (i, later) in later.into_iter().enumerate() {
            let fold = weighted::<AB>(builder.preprocessed().current_slice(), &fingerprinter.powers[i]);
            let folded = builder.public_values()[PUBLIC_FOLDED + i];
            builder.assert_zero((row[LIVE] - Val::ONE) * fold.dup());
            builder.when_first_row().assert_eq(row[SUM + i], folded);
            builder.when_transition().assert_eq(row[SUM + i], later + fold.dup());
            builder.when_last_row().assert_eq(row[SUM + i], fold);
        }
    }

    fn apply_rule<AB: AirBuilder<F = Val>>(&self, builder: &mut AB, row: &[AB::Var], next: &[AB::Var]) {
        let cells = builder.preprocessed();
        let values: Vec<AB::Expr> = self.statement.evaluate(cells.current_slice(), cells.next_slice());
        let mut public_total = PUBLIC_TOTALS;
        for check in &self.statement.checks {
            let (value, column) = (values[check.node].dup(), check.column);
            let live = if check.pair { next[LIVE] } else { row[LIVE] };
            let error = match &check.kind {
                Kind::Range { weights, tops } => {
                    let digits = &row[column..][..tops.len()];
                    for (&digit, &top) in digits.iter().zip(tops) {
                        builder.assert_zero(digit_check::<AB::Expr>(digit.into(), top));
                    }
                    live * value - weighted::<AB>(digits, weights)
                }
                Kind::NonZero => row[column] * value - live,
                Kind::Total { .. } => {
                    let (part, total) = (live * value, builder.public_values()[public_total]);
                    public_total += 1;
                    builder.when_first_row().assert_eq(row[column], total);
                    builder.when_transition().assert_eq(row[column], next[column] + part.dup());
                    builder.is_last_row() * (row[column] - part)
                }
            };
            // The row after the last is the first, and they are not neighbours.
            builder.assert_zero(if check.pair { builder.is_transition() * error } else { error });
        }
    }
}

impl BaseAir<Val> for RuleAir<'_> {
    #[expect(clippy::misnamed_getters, reason = "to Plonky3, the width is that of the witness")]
    fn width(&self) -> usize {
        self.statement.witness_width
    }

    fn preprocessed_width(&self) -> usize {
        self.statement.width
    }

    fn preprocessed_next_row_columns(&self) -> Vec<usize> {
        let read = |node: &Node| if let Node::NextCell(column) = *node { Some(column) } else { None };
        self.statement.nodes.iter().filter_map(read).collect()
    }

    fn num_public_values(&self) -> usize {
        PUBLIC_TOTALS + self.statement.totals().count()
    }
}

impl<AB: AirBuilder<F = Val>> Air<AB> for RuleAir<'_> {
    fn eval(&self, builder: &mut AB) {
        let witness = builder.main();
        let (row, next) = (witness.current_slice(), witness.next_slice());
        self.count_rows(builder, row, next);
        self.mark_blocks(builder, row, next);
        self.bind_fingerprints(builder, row, next);
        self.apply_rule(builder, row, next);
    }
}
