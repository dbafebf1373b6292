//! Grants access, sees it in a check, and takes it away again.
//!
//! ```sh
//! cargo run -p grantlog-examples --bin publish_and_check -- http://127.0.0.1:7468 .grantlog/keys/hyperuser.key
//! ```

use anyhow::{Result, bail};
use grantlog_client::{
    Access, Action, Changes, Check, Client, Consistency, Kind, Point, PrivateKey, Selector,
};

#[tokio::main]
async fn main() -> Result<()> {
    let [_, url, key_file] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: publish_and_check SERVER_URL KEY_FILE");
    };
    let answers = run(url, std::fs::read_to_string(key_file)?.parse()?).await?;
    println!("may Ann read the plan, once granted and once revoked? {answers:?}");
    Ok(())
}

pub(crate) async fn run(url: &str, key: PrivateKey) -> Result<Vec<bool>> {
    let client = Client::over_http(url).await?.with_key(key);
    let author = client.author().await?;
    let (ann, docs): (Point, Selector) = ("users:ann".parse()?, "docs:**".parse()?);
    let check = Check::new(
        ann.clone(),
        Access::action(Action::READ, "docs:plan".parse()?),
    );

    let joins = Changes::new()
        .create(ann.clone(), Kind::USER)
        .set_property(ann.clone(), "email".parse()?, "ann@example.org")?
        .grant(Action::READ, docs.clone(), ann.clone())
        .because("joins the team");
    let leaves = Changes::new()
        .revoke(Action::READ, docs, ann)
        .because("leaves the team");

    let mut answers = Vec::new();
    for changes in [joins, leaves] {
        let receipt = client.apply(&changes.sign(client.log(), &author)?).await?;
        // With the receipt's token, any projector is sure to take the event into account.
        let check = check
            .clone()
            .consistency(Consistency::AtLeast(receipt.token));
        answers.push(client.check(&check).await?.allowed);
    }
    Ok(answers)
}
