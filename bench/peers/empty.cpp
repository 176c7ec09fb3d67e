// What merely linking a library costs.
int main() {}
