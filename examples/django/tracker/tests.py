from typing import Any

from django.test import Client, TestCase


def post(client: Client, url: str, **body: Any) -> Any:
    return client.post(url, body, content_type="application/json")


def signed_up(username: str) -> Client:
    client = Client()
    post(client, "/signup", username=username, password="correct horse")
    return client


class ProjectsTest(TestCase):
    def setUp(self) -> None:
        self.ann = signed_up("ann")
        self.org = post(self.ann, "/orgs", name="Acme").json()["id"]
        post(self.ann, f"/orgs/{self.org}/projects", name="Web")

    def test_only_members_see_a_project(self) -> None:
        self.assertEqual([project["name"] for project in self.ann.get("/projects").json()], ["Web"])
        self.assertEqual(signed_up("ben").get("/projects").json(), [])
        self.assertEqual(self.client.get("/projects").json(), [])

    def test_an_outsider_creates_no_project(self) -> None:
        answer = post(signed_up("ben"), f"/orgs/{self.org}/projects", name="Mine")
        self.assertEqual(answer.status_code, 403)
