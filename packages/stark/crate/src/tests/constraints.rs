//! A forgery for every constraint, which satisfies all the others. If one were dropped, its forgery would verify.

use std::collections::BTreeSet;

use p3_air::{Air, AirBuilder, BaseAir, check_all_constraints};
use p3_field::{Field, PrimeCharacteristicRing};
use p3_matrix::dense::RowMajorMatrix;
use p3_uni_stark::prove_with_preprocessed;

use super::{NO_PROGRAM, PROGRAM, cells, claim, statement};
use crate::air::{END, END_INVERSE, FRAME_COLUMNS, LEFT, LIVE, RuleAir, STEP, SUM};
use crate::claim::{Claim, parts};
use crate::config::{Ext, Val, config, strength};
use crate::proof::{prove, verify};
use crate::witness::witness;

type Matrix = RowMajorMatrix<Val>;

const LOW_DIGIT: usize = FRAME_COLUMNS;
const HIGH_DIGIT: usize = FRAME_COLUMNS + 1;
const GAP_DIGIT: usize = FRAME_COLUMNS + 3;
const TOTAL: usize = FRAME_COLUMNS + 4;
const VALID: &[i64] = &[1, 2, 4, 6, 9];

/// Plonky3's checker takes the value's matrix from the AIR.
struct WithCells<'a>(&'a RuleAir<'a>, Matrix);

impl BaseAir<Val> for WithCells<'_> {
    fn width(&self) -> usize {
        self.0.width()
    }

    fn preprocessed_trace(&self) -> Option<Matrix> {
        Some(self.1.clone())
    }
}

impl<AB: AirBuilder<F = Val>> Air<AB> for WithCells<'_> {
    fn eval(&self, builder: &mut AB) {
        self.0.eval(builder);
    }
}

struct Outcome {
    accepted: bool,
    broken: BTreeSet<usize>,
    constraints: usize,
}

/// Commits to `xs`, claims the fingerprints of `claimed`, edits the witness, and proves whatever results.
fn attempt(program: &[u64], xs: &[i64], claimed: &[i64], edit: impl Fn(&mut Matrix, &RuleAir)) -> Outcome {
    let statement = statement(program);
    let mut values = cells(xs);
    let (committed, claim) = claim(&statement, &values, &cells(claimed));
    let claim = Claim::parse(&statement, &claim).unwrap();
    let air = RuleAir::new(&statement, &claim).unwrap();
    let mut trace = witness(&air, &values);
    edit(&mut trace, &air);

    values.resize(statement.height() * statement.width, Val::ZERO);
    let totals: Vec<Val> = statement.totals().map(|(column, ..)| trace.values[column]).collect();
    let checked = WithCells(&air, Matrix::new(values, statement.width));
    let report = check_all_constraints(&checked, &trace, &air.public_values(&totals), None);
    Outcome {
        accepted: verify(&statement, &claim, &prove(strength(), &air, &committed, trace)),
        broken: report.failures.iter().map(|failure| failure.constraint).collect(),
        constraints: report.total_constraints_per_row,
    }
}

/// Overwrites the top of a column.
fn set(trace: &mut Matrix, column: usize, values: &[i64]) {
    for (row, &value) in trace.rows_mut().zip(values) {
        row[column] = Val::from_i64(value);
    }
}

/// On a zero matrix, the fingerprints hold whatever the rest of the frame says.
fn forge_rows(live: [i64; 8], left: [i64; 8]) -> Outcome {
    attempt(NO_PROGRAM, &[], &[], |trace, _| {
        set(trace, LIVE, &live);
        set(trace, LEFT, &left);
    })
}

fn forge_blocks(step: [i64; 8], end: [i64; 8]) -> Outcome {
    attempt(NO_PROGRAM, &[], &[], |trace, _| {
        set(trace, STEP, &step);
        set(trace, END, &end);
        for row in trace.rows_mut() {
            row[END_INVERSE] = (Val::ONE - row[END]) * (row[STEP] - Val::TWO).try_inverse().unwrap_or_default();
        }
    })
}

/// Claims another value's fingerprints, and shifts the sums of the first `rows` rows so that they lead to those.
fn forge_sums(rows: usize) -> Outcome {
    attempt(NO_PROGRAM, VALID, &[1, 2, 4, 6, 10], |trace, air| {
        let mut shift = air.claim.folded() - Ext::new([trace.values[SUM], trace.values[SUM + 1]]);
        for row in trace.rows_mut().take(rows) {
            let [a, b] = parts(shift);
            row[SUM] += a;
            row[SUM + 1] += b;
            shift /= if row[END] == Val::ONE { air.jump } else { air.claim.fingerprinter.r };
        }
    })
}

fn forge_rule(xs: &[i64], edits: &[(usize, &[i64])]) -> Outcome {
    attempt(PROGRAM, xs, xs, |trace, _| edits.iter().for_each(|&(column, values)| set(trace, column, values)))
}

#[test]
fn accepts_a_valid_matrix() {
    for program in [NO_PROGRAM, PROGRAM] {
        let outcome = attempt(program, VALID, VALID, |_, _| ());
        assert!(outcome.accepted && outcome.broken.is_empty());
    }
}

#[test]
fn every_constraint_stops_a_forgery_of_its_own() {
    let hidden = &[1, 2, 4, 6, 9, 7];
    let (negative, repeated, large) = (&[-1, 2, 4, 6, 9], &[2, 2, 4, 6, 9], &[10, 11, 12, 13, 14]);
    // A constraint over the extension is two constraints.
    let forgeries = [
        ("a row that counts twice", 1, forge_rows([1, 1, 1, 2, 0, 0, 0, 0], [5, 4, 3, 2, 0, 0, 0, 0])),
        ("a gap in the records", 1, forge_rows([1, 0, 1, 1, 1, 1, 0, 0], [5, 4, 4, 3, 2, 1, 0, 0])),
        ("a count that starts low", 1, forge_rows([1, 1, 1, 1, 0, 0, 0, 0], [4, 3, 2, 1, 0, 0, 0, 0])),
        ("a count that skips", 1, forge_rows([1, 1, 1, 1, 0, 0, 0, 0], [5, 3, 2, 1, 0, 0, 0, 0])),
        ("a count that never ends", 1, forge_rows([1, 1, 1, 1, 0, 0, 0, 0], [5, 4, 3, 2, 1, 1, 1, 1])),
        ("a short first block", 1, forge_blocks([1, 2, 0, 1, 2, 0, 1, 2], [0, 1, 0, 0, 1, 0, 0, 1])),
        ("steps that stand still", 1, forge_blocks([0; 8], [0; 8])),
        ("blocks that end early", 1, forge_blocks([0; 8], [1; 8])),
        ("a block that never ends", 1, forge_blocks([0, 1, 2, 3, 4, 5, 6, 7], [0; 8])),
        ("a record in the padding", 2, attempt(NO_PROGRAM, hidden, hidden, |_, _| ())),
        ("other fingerprints", 2, forge_sums(0)),
        ("a sum that jumps", 2, forge_sums(4)),
        ("a sum that starts from something", 2, forge_sums(8)),
        ("a low digit of −1", 1, forge_rule(negative, &[(LOW_DIGIT, &[-1]), (HIGH_DIGIT, &[0])])),
        ("a high digit of −1", 1, forge_rule(negative, &[(LOW_DIGIT, &[4]), (HIGH_DIGIT, &[-1])])),
        ("digits of another number", 1, forge_rule(negative, &[])),
        ("the forbidden number", 1, forge_rule(&[1, 2, 4, 7, 9], &[])),
        ("a gap's digit of −1", 1, forge_rule(repeated, &[(GAP_DIGIT, &[-1])])),
        ("the digit of another gap", 1, forge_rule(repeated, &[])),
        ("a total that skips", 1, forge_rule(large, &[(TOTAL, &[30])])),
        ("a total that starts below zero", 1, forge_rule(large, &[(TOTAL, &[30, 20, 9, -3, -16, -30, -30, -30])])),
    ];
    let mut covered = BTreeSet::new();
    for (name, count, outcome) in forgeries {
        assert!(!outcome.accepted, "{name} was accepted");
        assert_eq!(outcome.broken.len(), count, "{name} breaks {:?}", outcome.broken);
        assert!(outcome.broken.is_disjoint(&covered), "{name} breaks the constraint of another forgery");
        covered.extend(outcome.broken);
    }
    // The one left ties the total's column to its public value, and has the next test.
    assert_eq!(covered.len(), forge_rule(VALID, &[]).constraints - 1);
}

#[test]
fn refuses_a_public_total_that_is_not_the_columns() {
    let statement = statement(PROGRAM);
    let values = cells(&[10, 11, 12, 13, 14]);
    let (committed, claim) = claim(&statement, &values, &values);
    let claim = Claim::parse(&statement, &claim).unwrap();
    let air = RuleAir::new(&statement, &claim).unwrap();
    let config = config(strength(), statement.log_height, claim.challenger.clone());
    let totals = vec![Val::from_u8(30)];
    let trace = witness(&air, &values);
    let proof = prove_with_preprocessed(&config, &air, trace, &air.public_values(&totals), Some(&committed)).unwrap();
    assert!(!verify(&statement, &claim, &postcard::to_allocvec(&(totals, proof)).unwrap()));
}

#[test]
fn holds_a_true_total_to_its_bounds() {
    for (xs, accepted) in [([0, 1, 2, 3, 5], false), ([0, 1, 2, 3, 6], true), ([3, 4, 6, 8, 9], true)] {
        assert_eq!(forge_rule(&xs, &[]).accepted, accepted, "{xs:?}");
    }
    let outcome = forge_rule(&[3, 4, 6, 8, 10], &[]);
    assert!(!outcome.accepted && outcome.broken.is_empty());
}

#[test]
fn a_digit_has_exactly_the_values_up_to_its_top() {
    for top in 1..=4 {
        for x in -1..=5 {
            let program = [1, 0, 0, 1, 0, 0, 0, 1, 1, top];
            let outcome = attempt(&program, &[x], &[x], |trace, _| set(trace, LOW_DIGIT, &[x]));
            assert_eq!(outcome.accepted, (0..=top.cast_signed()).contains(&x), "{x} under {top}");
        }
    }
}
