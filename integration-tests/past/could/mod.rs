//! Who could give themselves access.

mod commands;
mod search;
mod tenants;
mod worlds;

use grantlog_api::WhoCould;
use grantlog_auditor::Inquiry;
use serde_json::json;

#[tokio::test]
async fn a_request_is_about_resources_or_about_permissions() {
    let auditor = worlds::world(&worlds::GRANTS, 0).auditor().await;
    for (request, message) in [
        (json!({"action": "read"}), "`action` needs `on`"),
        (
            json!({"on": "d", "permissions": ["d"]}),
            "`permissions` does not go with `action` or `on`",
        ),
    ] {
        let request: WhoCould = serde_json::from_value(request).unwrap();
        assert_eq!(request.answer(&auditor).unwrap_err().message, message);
    }
}
