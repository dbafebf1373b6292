//! The DSSE envelope around an event. It has exactly one signature, whose `keyid` is the signer's
//! public key, so that signatures can be verified in parallel before any state is looked at.

use std::borrow::Cow;

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use grantlog_policy::PublicKey;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{PrivateKey, Rejection, RejectionCode, keys};

/// The largest event, measured as its envelope.
pub const MAX_EVENT_BYTES: usize = 512 * 1024;

/// The JSON of a DSSE envelope, byte for byte. Nothing about it has been verified.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Envelope(Bytes);

/// A DSSE envelope with one signature, by the Ed25519 key in its `keyid`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Envelope", rename_all = "camelCase", deny_unknown_fields)]
struct Fields<'a> {
    #[serde(borrow)]
    payload_type: Cow<'a, str>,
    #[serde(borrow)]
    payload: Cow<'a, str>,
    #[serde(borrow)]
    signatures: [Signature<'a>; 1],
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Signature<'a> {
    keyid: PublicKey,
    #[serde(borrow)]
    sig: Cow<'a, str>,
}

impl Envelope {
    pub fn from_bytes(bytes: impl Into<Bytes>) -> Self {
        Self(bytes.into())
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn seal(
        payload_type: &str,
        payload: &impl Serialize,
        key: &PrivateKey,
    ) -> Result<Self, Rejection> {
        let payload = serde_json::to_vec(payload).map_err(Rejection::malformed)?;
        let sig = BASE64_STANDARD
            .encode(key.sign(&signed_bytes(payload_type, &payload)))
            .into();
        let fields = Fields {
            payload_type: payload_type.into(),
            payload: BASE64_STANDARD.encode(payload).into(),
            signatures: [Signature {
                keyid: key.public(),
                sig,
            }],
        };
        let envelope = Self::from_bytes(serde_json::to_vec(&fields).map_err(Rejection::malformed)?);
        envelope.require_size().map(|()| envelope)
    }

    /// The payload and its signer, if the signature is good.
    pub(crate) fn open(&self, payload_type: &str) -> Result<(Vec<u8>, PublicKey), Rejection> {
        self.require_size()?;
        let fields: Fields<'_> = serde_json::from_slice(&self.0).map_err(|cause| {
            Rejection::malformed(format!(
                "this is not a DSSE envelope with one signature: {cause}"
            ))
        })?;
        if fields.payload_type != payload_type {
            return Err(Rejection::malformed(format!(
                "the envelope's payloadType must be {payload_type}"
            )));
        }
        let [Signature { keyid, sig }] = fields.signatures;
        let payload = decode(&fields.payload)
            .ok_or_else(|| Rejection::malformed("the envelope's payload is not base64"))?;
        let signature = decode(&sig).and_then(|bytes| bytes.try_into().ok());
        if !signature.is_some_and(|signature| {
            keys::verify(&keyid, &signed_bytes(payload_type, &payload), &signature)
        }) {
            let message = format!(
                "the signature is not {keyid}'s for this payload; it was altered, or signed wrongly"
            );
            return Err(Rejection::new(RejectionCode::BadSignature, message));
        }
        Ok((payload, keyid))
    }

    fn require_size(&self) -> Result<(), Rejection> {
        if self.0.len() <= MAX_EVENT_BYTES {
            return Ok(());
        }
        let message = format!(
            "this event takes {} KiB, over the limit of 512 KiB",
            self.0.len().div_ceil(1024)
        );
        Err(Rejection::new(RejectionCode::TooLarge, message))
    }
}

/// DSSE's pre-authentication encoding.
fn signed_bytes(payload_type: &str, payload: &[u8]) -> Vec<u8> {
    let header = format!(
        "DSSEv1 {} {payload_type} {} ",
        payload_type.len(),
        payload.len()
    );
    [header.as_bytes(), payload].concat()
}

/// DSSE has verifiers accept both of base64's alphabets.
fn decode(text: &str) -> Option<Vec<u8>> {
    const ANY_PADDING: GeneralPurposeConfig =
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    static ENGINES: [GeneralPurpose; 2] = [
        GeneralPurpose::new(&base64::alphabet::STANDARD, ANY_PADDING),
        GeneralPurpose::new(&base64::alphabet::URL_SAFE, ANY_PADDING),
    ];
    ENGINES.iter().find_map(|engine| engine.decode(text).ok())
}

impl Serialize for Envelope {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let json: &RawValue = serde_json::from_slice(&self.0).map_err(serde::ser::Error::custom)?;
        json.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Envelope {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let json: Box<str> = Box::<RawValue>::deserialize(from)?.into();
        Ok(Self::from_bytes(json.into_string()))
    }
}

impl JsonSchema for Envelope {
    fn schema_name() -> Cow<'static, str> {
        Fields::schema_name()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        Fields::json_schema(generator)
    }
}
