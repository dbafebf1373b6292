//! A store like a shared drive: documents in folders 8 deep, which nested teams may view.

use fastrand::Rng;
use grantlog_policy::{Change, Occasion, Point, Position, Relationship, State, Time};

use crate::workloads::{Plain, QUESTIONS, state};

const SCHEMA: &str = "schema {
  model
    schema 1.1
  type user
  type team
    relations
      define member: [user, team#member]
  type folder
    relations
      define parent: [folder]
      define viewer: [user, team#member] or viewer from parent
  type doc
    relations
      define parent: [folder]
      define owner: [user]
      define viewer: owner or viewer from parent
}";

const DEPTH: usize = 8;
/// How many documents `user:guest` may view, and how many people may view `doc:secret`.
pub(crate) const FEW: usize = 20;

/// Each part is a share of the store's size, but for the guest and the secret.
pub(crate) struct Drive {
    /// A subject, a relation and an object.
    relationships: Vec<(String, &'static str, String)>,
    /// Each team's parent, each folder's parent and viewing team, and each document's folder and owner.
    teams: Vec<Option<usize>>,
    folders: Vec<(Option<usize>, Option<usize>)>,
    docs: Vec<(usize, Option<usize>)>,
    /// Each user's two teams.
    users: Vec<[usize; 2]>,
}

impl Drive {
    pub(crate) fn new(size: usize) -> Self {
        let mut rng = Rng::with_seed(8);
        // Divisions, each with ten departments, each with twenty teams.
        let divisions = (size / 100_000).max(1);
        let (departments, lowest) = (divisions..11 * divisions, 11 * divisions..211 * divisions);
        let teams = Vec::from_iter((0..lowest.end).map(|team| match team {
            _ if team < departments.start => None,
            _ if team < lowest.start => Some(team % divisions),
            _ => Some(departments.start + team % departments.len()),
        }));
        let user = |_| [(); 2].map(|()| rng.usize(lowest.clone()));
        let users = Vec::from_iter((0..size / 20).map(user));

        // A department or a division may view each root, and a team half of the other folders.
        let mut folders =
            Vec::from_iter((0..size / 10_000).map(|_| (None, Some(rng.usize(..lowest.start)))));
        let mut level = 0..folders.len();
        for _ in 1..DEPTH {
            for _ in 0..level.len() * 5 / 2 {
                let team = rng.bool().then(|| rng.usize(lowest.clone()));
                folders.push((Some(rng.usize(level.clone())), team));
            }
            level = level.end..folders.len();
        }
        let mut drive = Self {
            relationships: Vec::new(),
            teams,
            folders,
            docs: Vec::new(),
            users,
        };
        drive.spell_out();
        while drive.relationships.len() < size {
            let owner = (rng.usize(..10) == 0).then(|| rng.usize(..drive.users.len()));
            drive.add_doc(rng.usize(level.clone()), owner);
        }
        drive
    }

    pub(crate) fn len(&self) -> usize {
        self.relationships.len()
    }

    pub(crate) fn state(&self) -> State {
        let mut state = state([SCHEMA.to_owned()]);
        for some in self.relationships.chunks(1_000) {
            let changes = some.iter().map(|(subject, relation, object)| {
                relationship(subject, relation, object).as_change(Default::default())
            });
            apply(&mut state, &Vec::from_iter(changes));
        }
        state
    }

    /// The same store as edges, with questions of which half are allowed.
    pub(crate) fn for_peers(&self) -> Plain {
        let (mut memberships, mut grants) = (Vec::new(), Vec::new());
        for (subject, relation, object) in &self.relationships {
            let subject = subject.trim_end_matches("#member").to_owned();
            match *relation {
                "member" => memberships.push((subject, object.clone())),
                _ => grants.push((object.clone(), subject)),
            }
        }
        let mut rng = Rng::with_seed(9);
        let question = |index: usize| {
            let doc = rng.usize(..self.docs.len());
            let allowed = index.is_multiple_of(2);
            let mut users = std::iter::repeat_with(|| rng.usize(..self.users.len()));
            let user = users.find(|&user| self.may_view(user, doc) == allowed);
            let user = user.unwrap();
            (format!("user:u{user}"), format!("doc:d{doc}"), allowed)
        };
        Plain {
            memberships,
            grants,
            questions: (0..QUESTIONS).map(question).collect(),
        }
    }

    fn may_view(&self, user: usize, doc: usize) -> bool {
        let (folder, owner) = self.docs[doc];
        let is_in = |wanted: usize| {
            let above = |&team: &usize| std::iter::successors(Some(team), |&team| self.teams[team]);
            self.users[user]
                .iter()
                .flat_map(above)
                .any(|team| team == wanted)
        };
        let mut path = std::iter::successors(Some(folder), |&folder| self.folders[folder].0);
        owner == Some(user) || path.any(|folder| self.folders[folder].1.is_some_and(is_in))
    }

    fn spell_out(&mut self) {
        let all = &mut self.relationships;
        for (team, parent) in self.teams.iter().enumerate() {
            all.extend(parent.map(|up| {
                (
                    format!("team:t{team}#member"),
                    "member",
                    format!("team:t{up}"),
                )
            }));
        }
        for (user, [first, second]) in self.users.iter().enumerate() {
            for team in [first]
                .into_iter()
                .chain((second != first).then_some(second))
            {
                all.push((format!("user:u{user}"), "member", format!("team:t{team}")));
            }
        }
        for (folder, (parent, team)) in self.folders.iter().enumerate() {
            let name = || format!("folder:f{folder}");
            all.extend(parent.map(|up| (format!("folder:f{up}"), "parent", name())));
            all.extend(team.map(|team| (format!("team:t{team}#member"), "viewer", name())));
        }
        all.push((
            "user:guest".to_owned(),
            "viewer",
            "folder:shared".to_owned(),
        ));
        all.push((
            "folder:private".to_owned(),
            "parent",
            "doc:secret".to_owned(),
        ));
        for index in 0..FEW {
            all.push((
                "folder:shared".to_owned(),
                "parent",
                format!("doc:shared{index}"),
            ));
            all.push((
                format!("user:u{index}"),
                "viewer",
                "folder:private".to_owned(),
            ));
        }
    }

    fn add_doc(&mut self, folder: usize, owner: Option<usize>) {
        let name = format!("doc:d{}", self.docs.len());
        self.docs.push((folder, owner));
        (self.relationships)
            .extend(owner.map(|user| (format!("user:u{user}"), "owner", name.clone())));
        (self.relationships).push((format!("folder:f{folder}"), "parent", name));
    }
}

pub(crate) fn relationship(subject: &str, relation: &str, object: &str) -> Relationship {
    Relationship::new(
        subject.parse().unwrap(),
        relation.parse().unwrap(),
        object.parse().unwrap(),
    )
}

/// As a sequencer does: it judges the changes, and works out the receipt's warnings.
pub(crate) fn apply(state: &mut State, changes: &[Change]) {
    let occasion = Occasion {
        author: Point::hyperuser(),
        agent: None,
        position: Position(3),
        time: Time::default(),
    };
    let mut applied = state.apply(occasion, changes).unwrap();
    state.advise(occasion, changes, &mut applied);
}
