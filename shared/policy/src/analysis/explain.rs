//! Why a subject has some access, or has not: the decision, with every verdict kept.

use foldhash::HashSet;

use super::sources::Finding;
use super::ways::Ways;
use crate::rules::decision::{Asked, Need, Source, Subject, Walk};
use crate::{Access, Break, Node, Point, Reading, State, Time};

/// Each link nests two levels of JSON, and claims up to 32 more. Parsers stop at 128.
const MAX_LINKS_DEEP: usize = 40;
/// Leaves room for an envelope in a reply of 700 KB.
const MAX_BYTES: usize = 640_000;
/// Set aside with each node, for its comma and the notes that may close a reading inside it.
const CLOSING_BYTES: usize = 128;

impl State {
    /// Every pathway between `subject` and `access`, the live ones first.
    pub fn explain(&self, subject: &Point, access: &Access, time: Time) -> Reading {
        let (Ok(holder), Ok(resolved)) = (self.resolve(subject), self.resolve_access(access))
        else {
            return closed(vec![cut("an alias makes a name in the question too long")]);
        };
        let mut reader = Reader {
            bytes_left: MAX_BYTES,
            expanded: HashSet::default(),
        };
        let mut nodes = Vec::new();
        let asked = [subject.to_string()].into_iter().chain(names(access));
        let meant = [holder.to_string()].into_iter().chain(names(&resolved));
        let rewrites = asked.zip(meant).filter(|(from, to)| from != to);
        reader.add_preamble(
            &mut nodes,
            rewrites.map(|(from, to)| Node::Rewrite { from, to }),
        );

        // An allowed permission goes first, so that no cut can hide the answer.
        let mut walks: Vec<Walk<'_>> = Walk::each(self, &resolved, time).collect();
        walks.sort_by_cached_key(|walk| !walk.is_allowed(&walk.subject(&holder)));
        for walk in &walks {
            reader.expanded.clear();
            if !reader.read(walk, &holder, Need::Hold, 0, &mut nodes) {
                break;
            }
        }
        closed(nodes)
    }
}

struct Reader<'s> {
    bytes_left: usize,
    expanded: HashSet<(&'s Point, Need)>,
}

impl<'s> Reader<'s> {
    /// Adds one holder's nodes, and says whether there was room for them all.
    fn read(
        &mut self,
        walk: &Walk<'s>,
        holder: &'s Point,
        need: Need,
        depth: usize,
        nodes: &mut Vec<Node>,
    ) -> bool {
        if let Asked::Permission { asked, .. } = walk.asked {
            let (from, to) = (asked.clone(), walk.state.explode(asked));
            self.add_preamble(nodes, (to.len() > 1).then_some(Node::Explode { from, to }));
        }
        let subject = walk.subject_in_full(holder);
        let ways = Ways::of(walk.state, holder, walk.time);
        let offers = walk.offers(&subject, need).filter(|offer| {
            // Its grants and its points would only bury the one reason that matters.
            !holder.is_hyperuser() || matches!(offer.source, Source::Hyperuser | Source::Acl(_))
        });
        let findings = offers.map(|offer| Finding {
            walk,
            subject: &subject,
            ways: &ways,
            offer,
            broken: walk.broken(&subject, offer, need),
        });
        let (mut granted, own): (Vec<_>, Vec<_>) =
            findings.partition(|finding| finding.offer.source.grant().is_some());
        granted.sort_by_key(|finding| finding.offer.source.grant().map(|grant| grant.number));
        let (live, dead): (Vec<_>, Vec<_>) =
            granted.iter().partition(|finding| finding.broken.is_none());

        let is_whole = self.add(nodes, own_nodes(walk.state, &subject, &own))
            && live
                .iter()
                .all(|finding| self.follow(finding, depth, nodes))
            && (need == Need::BeSuper || self.add(nodes, denies(walk, &subject, &ways)))
            && dead
                .iter()
                .all(|finding| self.follow(finding, depth, nodes));
        if !is_whole {
            nodes.push(cut("the rest would not fit in one reply"));
        }
        is_whole
    }

    /// Adds a grant's node and, if the grant rests on its issuer, that issuer's reading.
    fn follow(&mut self, finding: &Finding<'_, 's>, depth: usize, nodes: &mut Vec<Node>) -> bool {
        let (Some(Node::Path(mut path)), Some((issuer, need))) =
            (finding.nodes().pop(), finding.offer.source.rests_on())
        else {
            return true;
        };
        let is_repeat = !issuer.is_hyperuser() && self.expanded.contains(&(issuer, need));
        let rests_on_issuer = matches!(finding.broken, None | Some(Break::Dormant));
        if rests_on_issuer && is_repeat {
            let issuer = issuer.clone();
            path.reading = closed(vec![Node::Repeat { issuer }]);
        } else if rests_on_issuer && depth == MAX_LINKS_DEEP {
            path.reading = closed(vec![cut(
                "the pathway is too long to show; explain this issuer to go on",
            )]);
        }
        if !self.add(nodes, [Node::Path(path)]) {
            return false;
        }
        if let Some(Node::Path(path)) = nodes.last_mut()
            && rests_on_issuer
            && path.reading.nodes.is_empty()
        {
            self.expanded.insert((issuer, need));
            let mut inner = Vec::new();
            self.read(finding.walk, issuer, need, depth + 1, &mut inner);
            path.reading = closed(inner);
        }
        true
    }

    /// Adds nodes while there is room, and says whether there was for all.
    fn add(&mut self, nodes: &mut Vec<Node>, new: impl IntoIterator<Item = Node>) -> bool {
        new.into_iter().all(|node| {
            let bytes =
                serde_json::to_vec(&node).map_or(usize::MAX, |json| json.len() + CLOSING_BYTES);
            let Some(left) = self.bytes_left.checked_sub(bytes) else {
                return false;
            };
            self.bytes_left = left;
            nodes.push(node);
            true
        })
    }

    /// What only restates the question may take at most half of the room that is left.
    fn add_preamble(&mut self, nodes: &mut Vec<Node>, new: impl IntoIterator<Item = Node>) {
        let kept = self.bytes_left / 2;
        self.bytes_left -= kept;
        let is_whole = self.add(nodes, new);
        self.bytes_left += kept;
        if !is_whole {
            self.add(
                nodes,
                [cut("the question's other forms would not fit in one reply")],
            );
        }
    }
}

/// The nodes of the sources that rest on no issuer, after what stops the subject having any.
fn own_nodes(state: &State, subject: &Subject<'_>, findings: &[Finding<'_, '_>]) -> Vec<Node> {
    let point = subject.name().clone();
    // A subject of one of the schema's types has no need to be registered.
    let view = findings.first().and_then(|finding| finding.walk.view());
    let is_typed = view.is_some_and(|(view, _)| state.type_of(view.schema, &point).is_some());
    let mut nodes = match state.is_disabled(&point) {
        true => vec![Node::Disabled { point }],
        false if subject.is_registered() || is_typed => Vec::new(),
        false => vec![Node::Unregistered { point }],
    };
    nodes.extend(findings.iter().flat_map(Finding::nodes));
    nodes.dedup();
    nodes.sort_by_key(|node| !matches!(node, Node::Option { .. }));
    nodes
}

fn denies(walk: &Walk<'_>, subject: &Subject<'_>, ways: &Ways<'_>) -> impl Iterator<Item = Node> {
    let mut denies: Vec<_> = subject.denies().collect();
    denies.sort_by_key(|(deny, _)| deny.number);
    denies.into_iter().map(|(deny, holder)| Node::Deny {
        permission: deny.gives.summary(),
        grant: deny.number,
        position: deny.position,
        issuer: deny.issuer.clone(),
        group: holder.as_group().cloned(),
        joined: ways.joined(holder.name),
        when: deny.when.clone(),
        undecided: walk.meets_condition(deny).is_none(),
    })
}

fn names(access: &Access) -> Vec<String> {
    match access {
        Access::Action { resource, .. } => vec![resource.to_string()],
        Access::Permissions(any) => any.iter().map(ToString::to_string).collect(),
    }
}

fn cut(reason: &str) -> Node {
    Node::Cut {
        reason: reason.to_owned(),
    }
}

fn closed(mut nodes: Vec<Node>) -> Reading {
    nodes.push(Node::Time { value: 0 });
    Reading { nodes }
}
