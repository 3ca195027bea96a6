// GraphiQL, with the example tabs. A link that ends in #token=... signs it in.
//
// Tabs, history and headers are kept in sessionStorage: they outlast a reload, and go when the browser tab closes.

const { createElement, useState } = React;

const ENDPOINT = "/graphql";
const STORED_TABS = "graphiql:tabState";
const STORED_HEADERS = "graphiql:headers";

// Moves a token from the address into the headers of every tab, and answers the headers for new tabs.
function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (token) {
    history.replaceState(null, "", location.pathname + location.search);
    const headers = JSON.stringify({ Authorization: `Bearer ${token}` }, null, 2);
    sessionStorage.setItem(STORED_HEADERS, headers);
    const stored = JSON.parse(sessionStorage.getItem(STORED_TABS));
    if (stored) {
      stored.tabs = stored.tabs.map((tab) => ({ ...tab, headers }));
      sessionStorage.setItem(STORED_TABS, JSON.stringify(stored));
    }
  }
  return sessionStorage.getItem(STORED_HEADERS) ?? JSON.stringify({ Authorization: "" }, null, 2);
}

// Each example starts with a comment, after a blank line.
async function loadExamples() {
  const reply = await fetch(`${ENDPOINT}/static/examples.graphql`);
  return (await reply.text()).split(/(?<=\n)\r?\n(?=# )/);
}

// A client for each operation, so that a subscription signs in with the headers as they are now.
// It opens no socket until a subscription starts, and does not retry, which would replay events.
function fetcher(operation, options) {
  const wsClient = graphqlWs.createClient({
    url: location.origin.replace(/^http/, "ws") + ENDPOINT,
    connectionParams: options?.headers,
    retryAttempts: 0,
  });
  return GraphiQL.createFetcher({ url: ENDPOINT, wsClient, enableIncrementalDelivery: false })(operation, options);
}

function Page({ examples, headers }) {
  const [query, setQuery] = useState(sessionStorage.getItem("graphiql:query") ?? examples[0]);
  const explorer = GraphiQLPluginExplorer.useExplorerPlugin({ query, onEdit: setQuery });
  return createElement(
    GraphiQL,
    {
      fetcher,
      query,
      onEditQuery: setQuery,
      plugins: [explorer],
      defaultTabs: examples.map((example) => ({ query: example, headers })),
      defaultHeaders: headers,
      defaultEditorToolsVisibility: headers.includes("Bearer") ? false : "headers",
      storage: sessionStorage,
      shouldPersistHeaders: true,
      inputValueDeprecation: true,
    },
    createElement(GraphiQL.Logo, null, "grantgraph"),
  );
}

// Opening a link that differs only in its fragment does not load the page again.
addEventListener("hashchange", () => location.hash.includes("token=") && location.reload());

const headers = takeToken();
ReactDOM.render(createElement(Page, { examples: await loadExamples(), headers }), document.getElementById("graphiql"));
