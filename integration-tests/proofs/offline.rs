use grantlog_ledger::{Checkpoint, Claim, Proof, verifying_key};
use serde_json::Value;

use super::{ANN_LEAVES, ANN_READS, save, verified};
use crate::support::Home;

const CHECKPOINT: &[&str] = &["audit", "checkpoint"];

fn rotate(home: &Home, name: &str) {
    let key = home.run(&["key", "new", &format!(".grantlog/keys/{name}.key")]);
    home.apply(&format!("key rotate log {}", key.ok()));
}

/// Positions 2 to 6, under three keys of the log's, with checkpoints at 2 and 4.
fn history() -> (Home, [String; 2]) {
    let home = Home::local();
    home.apply(ANN_READS);
    let first = save(&home, "first", CHECKPOINT);
    rotate(&home, "second");
    home.apply(ANN_LEAVES);
    let second = save(&home, "second", CHECKPOINT);
    rotate(&home, "third");
    home.run(&["apply", "-e", ANN_LEAVES]).fails(1, "refused");
    (home, [first, second])
}

#[test]
fn the_printed_checkpoint_and_verifier_key_are_the_present_key_s() {
    let (home, _) = history();
    let key = verifying_key(&home.key("third").public()).unwrap();
    let Checkpoint { origin, size, .. } =
        Checkpoint::open(&home.run(CHECKPOINT).ok(), &key).unwrap();
    assert_eq!((&origin, size), (&format!("grantlog/{}", home.log()), 6));
    let printed = home.run(&["audit", "checkpoint", "--verifier-key"]).ok();
    assert_eq!(printed.trim(), Checkpoint::verifier_key(&origin, &key));
}

#[test]
fn proofs_are_checked_with_only_the_log_s_id_across_changes_of_its_key() {
    let ((home, [first, second]), assessor) = (history(), Home::empty());
    let log = home.log().to_string();
    let check = |claim: &[&str], expecting: &[&str]| {
        let proof = home.run(&[&["audit", "prove"], claim].concat()).ok();
        assessor.run_with_input(&[&["audit", "check-proof", "-"], expecting].concat(), proof)
    };
    for (claim, shown) in [
        (&["1"][..], "includes  @1, accepted"),
        (&["@4"], ANN_LEAVES),
        (&["6"], "includes  @6, REFUSED"),
        (&["2", "--to", &first], "position  2"),
        (
            &["--from", &first],
            "extends   the checkpoint of position 2",
        ),
        (&["--from", &first, "--to", &second], "position  4"),
        (&["--from", &second, "--to", &second], "position  4"),
    ] {
        let printed = check(claim, &["--log", &log]).ok();
        assert!(printed.contains(shown), "{claim:?}: {printed}");
    }
    check(&["4"], &["--log", &"0".repeat(64)]).fails(1, "the proof is about the log");
    check(&["--from", &first], &["--checkpoint", &first]).ok();
    check(&["--from", &first], &["--checkpoint", &second]).fails(1, "neither starts from");

    let foreign = Home::local();
    let foreign = save(&foreign, "foreign", CHECKPOINT);
    for (claim, cause) in [
        (&["7"][..], "there is no event @7"),
        (&["4", "--to", &first], "before event @4"),
        (&["--from", &second, "--to", &first], "is not older"),
        (&["--from", &foreign], "of another log"),
    ] {
        home.run(&[&["audit", "prove"], claim].concat())
            .fails(2, cause);
    }

    let mailed = std::fs::read_to_string(&first)
        .unwrap()
        .replace('\n', "\r\n");
    std::fs::write(&first, format!("\u{feff}{mailed}\r\n")).unwrap();
    verified(&home, &["--checkpoint", &first, "--checkpoint", &second]);
}

/// Each copy of the value that differs in one number, truth or character, or lacks one item.
fn edits(value: &Value) -> Vec<Value> {
    let replaced = |index: &dyn Fn(&mut Value) -> &mut Value| {
        let mut copy = value.clone();
        let edited = edits(index(&mut copy)).into_iter().map(|edit| {
            *index(&mut copy) = edit;
            copy.clone()
        });
        edited.collect::<Vec<_>>()
    };
    match value {
        Value::Bool(truth) => vec![(!truth).into()],
        Value::Number(number) => vec![(number.as_u64().unwrap() + 1).into()],
        Value::String(text) => (text.char_indices().step_by(7))
            .map(|(at, c)| {
                let other = if c == '1' { '2' } else { '1' };
                format!("{}{other}{}", &text[..at], &text[at + c.len_utf8()..]).into()
            })
            .collect(),
        Value::Array(items) => (0..items.len())
            .flat_map(|at| {
                let without = [&items[..at], &items[at + 1..]].concat().into();
                [replaced(&|copy| &mut copy[at]), vec![without]].concat()
            })
            .collect(),
        Value::Object(fields) => (fields.keys())
            .flat_map(|name| replaced(&|copy| &mut copy[name]))
            .collect(),
        Value::Null => Vec::new(),
    }
}

#[test]
fn no_edited_proof_holds() {
    let (home, [first, _]) = history();
    let log = home.log();
    for claim in [&["4"][..], &["--from", &first]] {
        let printed = home.run(&[&["audit", "prove"], claim].concat()).ok();
        let mut proof: Proof = serde_json::from_str(&printed).unwrap();
        proof.check(log).unwrap();
        let edited = edits(&serde_json::from_str(&printed).unwrap());
        let parsed = edited.into_iter().flat_map(serde_json::from_value::<Proof>);
        let refused = parsed.inspect(|edited| assert!(edited.check(log).is_err(), "{edited:?}"));
        assert!(refused.count() > 300);

        if let Claim::Includes(revoke) = &proof.claim {
            proof.rotations.push(revoke.clone());
            let error = proof.check(log).unwrap_err().to_string();
            assert_eq!(
                error,
                "the event at position 4 is not one that changed the log's key"
            );
        }
    }
}
