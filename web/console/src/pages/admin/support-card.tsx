import type { JSX } from "preact";
import { request } from "../../api/client";
import { download } from "../../lib/files";
import { Button } from "../../ui/button";
import { Card } from "../../ui/surfaces";

async function saveBundle(): Promise<void> {
  const response = await request("GET", "support-bundle");
  const name = response.headers.get("Content-Disposition")?.match(/filename="(.+)"/)?.[1];
  download(name ?? "mbpbridge-support.tar.gz", await response.blob());
}

export function SupportCard(): JSX.Element {
  return (
    <Card
      title="Support bundle"
      subtitle="The configuration, the bridge's state and its logs, for whoever helps you. It names your addresses and routes, but holds no keys, passwords, tokens or register values."
    >
      <div class="row">
        <Button onClick={saveBundle}>Download support bundle</Button>
      </div>
      <p class="hint">
        It is no backup. For that, run <code>sudo mbpbridge backup FILE.tar.gz</code> on the host.
      </p>
    </Card>
  );
}
