//! No question has a limit on depth, and none overflows the stack of a test's thread.

use grantlog_policy::{Access, Context, Point, Relationship, SubjectRef, Window};

use crate::support::world::World;

const DEPTH: usize = 100_000;

#[test]
fn a_chain_is_answered_whole() {
    let world = folders(
        "[user] or viewer from parent",
        DEPTH - 1,
        "add user:ann as viewer of folder:0",
    );
    assert_eq!(answers(&world, DEPTH - 1), (true, false, 1, DEPTH, DEPTH));
}

/// Ann's own relationship breaks the ring, so she views every other folder after it.
#[test]
fn a_ring_through_an_exclusion_is_answered_whole() {
    let viewer = "[user] or (reader but not viewer from parent)";
    let broken = folders(viewer, DEPTH, "add user:ann as viewer of folder:0");
    let (readable, half) = (DEPTH, DEPTH / 2);
    assert_eq!(
        answers(&broken, DEPTH - 2),
        (true, false, 1, half, readable + half)
    );
}

#[test]
fn a_ring_that_nothing_breaks_is_undecided() {
    let whole = folders("reader but not viewer from parent", DEPTH, "");
    assert_eq!(answers(&whole, DEPTH - 1), (false, true, 0, 0, DEPTH));
}

/// Each of the first `links` folders is the parent of the next, and the first comes after the last.
/// Where `viewer` speaks of readers, Ann reads them all.
fn folders(viewer: &str, links: usize, statement: &str) -> World {
    let mut world = World::after(&format!(
        "schema {{
           type user
           type folder
             relations
               define parent: [folder]
               define reader: [user]
               define viewer: {viewer}
         }}
         {statement}"
    ));
    let add = |subject, relation: &str, object| {
        Relationship::new(SubjectRef::One(subject), relation.parse().unwrap(), object)
            .as_change(Window::default())
    };
    let parents = (0..links).map(|index| add(folder(index), "parent", folder(index + 1)));
    let read = (0..DEPTH).filter(|_| viewer.contains("reader"));
    let readers = read.map(|index| add(ann(), "reader", folder(index)));
    (world.apply(None, &Vec::from_iter(parents.chain(readers)))).unwrap();
    world
}

/// For Ann and one folder: allowed, undecided, and how many rows `who`, `which` and `what` have.
fn answers(world: &World, index: usize) -> (bool, bool, usize, usize, usize) {
    let (state, now, viewer) = (&world.state, world.now, "viewer".parse().unwrap());
    let which = state.which(
        &ann(),
        &viewer,
        &"folder".parse().unwrap(),
        &Context::default(),
        now,
    );
    let access = Access::action(viewer, folder(index));
    let decision = state.decide(&ann(), &access, now);
    assert_eq!(
        state.explain(&ann(), &access, now).has_terminal(),
        decision.allowed
    );
    let who = state.who(&access, None, now).into_iter();
    let users = who.filter(|one| !one.subject.is_hyperuser()).count();
    let held = state.what(&ann(), now).len();
    (
        decision.allowed,
        decision.undecided,
        users,
        which.len(),
        held,
    )
}

fn ann() -> Point {
    "user:ann".parse().unwrap()
}

fn folder(index: usize) -> Point {
    format!("folder:{}", index % DEPTH).parse().unwrap()
}
