//! Requests to the sequencer.

use grantlog_ledger::{Envelope, Receipt, Rejection};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Need, Opening, Request, Role};

/// Up to 1,000 signed events, judged in order. It is always safe to send them again.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Publish {
    #[schemars(schema_with = "envelopes_or_anything")]
    pub events: Vec<Envelope>,
    /// The value behind each commitment that the events `set`, in any order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub secrets: Vec<Opening>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Published {
    /// One for each event, in order.
    pub outcomes: Vec<Outcome>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The log has the event, as accepted or as refused.
    Receipt(Receipt),
    /// The log does not have it.
    Rejected(Rejection),
}

/// One bad event does not fail its request, so the schema may not say that it does.
fn envelopes_or_anything(schemas: &mut schemars::SchemaGenerator) -> schemars::Schema {
    let other = "Anything else has the outcome `rejected`, with the code `malformed`.";
    let item = [
        schemas.subschema_for::<Envelope>(),
        schemars::json_schema!({ "description": other }),
    ];
    schemars::json_schema!({ "type": "array", "items": { "anyOf": item } })
}

impl Publish {
    pub fn new(events: Vec<Envelope>) -> Self {
        Self {
            events,
            secrets: Vec::new(),
        }
    }

    pub fn secrets(self, secrets: Vec<Opening>) -> Self {
        Self { secrets, ..self }
    }
}

impl Published {
    pub fn new(outcomes: Vec<Outcome>) -> Self {
        Self { outcomes }
    }
}

impl Outcome {
    /// The receipt, if the event took effect.
    pub fn accepted(&self) -> Option<&Receipt> {
        match self {
            Self::Receipt(receipt) if receipt.accepted => Some(receipt),
            _ => None,
        }
    }
}

impl Request for Publish {
    type Reply = Published;
    const NAME: &'static str = "publish";

    fn role(&self) -> Role {
        Role::Sequencer
    }

    fn need(&self) -> Need<'_> {
        Need::Nothing
    }
}

/// Asks the sequencer to prove the head of a replicated log, by a write that starts after this
/// request arrives. The reply is that record's sequence. Readers send it, over NATS only.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[doc(hidden)]
pub struct Barrier {}

impl Request for Barrier {
    type Reply = u64;
    const NAME: &'static str = "barrier";

    fn role(&self) -> Role {
        Role::Sequencer
    }

    fn need(&self) -> Need<'_> {
        Need::Nothing
    }
}
