import { render } from "preact";
import { keepSessionAlive } from "./api/session";
import { followStatus } from "./api/status";
import { followConfiguration } from "./draft/draft";
import { followDraft } from "./draft/findings";
import { collectSamples } from "./pages/overview/samples";
import { App } from "./shell/app";
import { followLogins } from "./shell/logins";

followLogins();
keepSessionAlive();
followConfiguration();
followDraft();
collectSamples();
followStatus();
render(<App />, document.body);
