//! `which` through the client.

use grantlog_client::api::{Schemas, Which};
use grantlog_client::{
    Action, Changes, Client, Code, Consistency, Embedded, EmbeddedSettings, NatsConnection,
    NatsOptions, Point, SubjectRef,
};

use crate::support::{Home, NatsServer};

fn point(text: &str) -> Point {
    text.parse().unwrap()
}

#[tokio::test]
async fn which_is_complete_and_the_same_on_every_carrier() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    let server = home.serve("sequencer,projector,auditor");
    let connection = NatsConnection::open(&nats.url(), NatsOptions::default())
        .await
        .unwrap();
    let clients = [
        Client::over_http(&server.url).await.unwrap(),
        Client::over_nats(connection.clone(), home.log()),
    ]
    .map(|client| client.with_key(home.key("hyperuser")));
    let apply = async |changes: Changes| {
        let signed = changes.sign(home.log(), &clients[0].author().await.unwrap());
        clients[0].apply(&signed.unwrap()).await.unwrap().token
    };

    // Ids this long take the list past one page.
    let docs = Vec::from_iter((0..300).map(|n| point(&format!("doc:{n:02000}"))));
    let (ann, viewer): (_, Action) = (point("user:ann"), "viewer".parse().unwrap());
    let subject = SubjectRef::One(ann.clone());
    let schema =
        grantlog_language::parse_model("type user type doc relations define viewer: [user]");
    apply(Changes::new().schema(None, schema.unwrap())).await;
    for some in docs.chunks(100) {
        let relate = |changes: Changes, doc: &Point| {
            changes.relate(subject.clone(), viewer.clone(), doc.clone())
        };
        apply(some.iter().fold(Changes::new(), relate)).await;
    }
    let token = apply(Changes::new().unrelate(subject, viewer.clone(), docs[0].clone())).await;

    let which = Which::new(ann, viewer, point("doc")).consistency(Consistency::AtLeast(token));
    let before = which.clone().at(grantlog_api::parse_when("@5").unwrap());
    for client in &clients {
        for (which, expected) in [(&which, &docs[1..]), (&before, &docs[..])] {
            let (listed, _) = client.list(which).await.unwrap();
            assert!(listed.iter().map(|one| &one.object).eq(expected));
        }
    }
    let embedded = Embedded::follow(connection, home.log(), EmbeddedSettings::default());
    let page = embedded.await.unwrap().ask(&which).await.unwrap();
    assert!(page.next.is_some() && page.items[0].object == docs[1]);

    home.apply("create user:bo<User>");
    let token = home.run(&["token", "new", "user:bo"]).ok();
    let stranger = clients[0].clone().with_token(token.trim());
    assert_eq!(
        stranger.ask(&which).await.unwrap_err().code,
        Code::Forbidden
    );
    assert_eq!(
        stranger.ask(&Schemas::new(None)).await.unwrap_err().code,
        Code::Forbidden
    );
}
